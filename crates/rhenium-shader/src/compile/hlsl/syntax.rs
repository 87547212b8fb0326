//! The tree that the parser makes.

use super::Location;
use super::number::Number;
use super::token::Name;
use super::types::Scalar;

/// A declaration with a name that is looked up by scope.
///
/// The parser lifts all types and methods to this level. `S::f` is the method `f` of `S`, and a
/// type inside a function has a scope that only that function is in.
pub struct Item {
    /// With its namespaces.
    pub name: Name,
    /// Where the names in it are looked up from.
    pub scope: Scope,
    /// The position of its first token. What comes before cannot see it.
    pub position: usize,
    pub at: Location,
    pub declared: Declared,
}

#[derive(Clone, Default)]
pub struct Scope {
    /// Empty, or like `outer::inner::`.
    pub namespace: Name,
    /// The position of the last token that is in sight.
    pub horizon: usize,
}

pub enum Declared {
    Variable(Variable),
    /// A `cbuffer` or `tbuffer`, which is the name of the variable's type.
    Buffer(Variable, Vec<Variable>),
    /// A member of the buffer at this position, by its index.
    BufferMember(usize, u32),
    Struct {
        base: Option<TypeName>,
        fields: Vec<Variable>,
    },
    Alias(Variable),
    Function(Function),
}

pub struct Function {
    /// The return type, with the function's attributes and semantic.
    pub result: Variable,
    pub parameters: Vec<Variable>,
    /// The structure that `this` is.
    pub owner: Option<Name>,
    pub body: Option<Vec<Statement>>,
}

#[derive(Clone, Default)]
pub struct TypeName {
    pub at: Location,
    pub name: Name,
    /// Those in angle brackets. A type is a [`Form::Type`].
    pub arguments: Vec<Expression>,
    /// Such as `static`, `inout` and `row_major`.
    pub qualifiers: Vec<Name>,
    /// What `#pragma pack_matrix` said at this point.
    pub packs_rows: bool,
}

impl TypeName {
    pub fn has(&self, qualifier: &str) -> bool {
        self.qualifiers.iter().any(|found| **found == *qualifier)
    }
}

#[derive(Clone, Default)]
pub struct Variable {
    pub at: Location,
    /// The position of its name among the tokens.
    pub position: usize,
    pub name: Name,
    pub ty: TypeName,
    /// The lengths of an array, outermost first.
    pub lengths: Vec<Option<Expression>>,
    pub attributes: Vec<Attribute>,
    pub semantic: Option<Name>,
    pub register: Option<Register>,
    /// From `packoffset` or `register(c1)`, in bytes.
    pub offset: Option<u32>,
    pub initializer: Option<Expression>,
}

impl Variable {
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name))
    }

    pub fn is_output(&self) -> bool {
        self.ty.has("out") || self.ty.has("inout")
    }

    pub fn is_input(&self) -> bool {
        !self.ty.has("out") || self.ty.has("in")
    }
}

#[derive(Clone, Copy, Default)]
pub struct Register {
    pub number: Option<u32>,
    pub space: u32,
}

#[derive(Clone)]
pub struct Attribute {
    pub at: Location,
    pub name: Name,
    pub arguments: Vec<Expression>,
}

impl Attribute {
    /// Its argument, if that is a string.
    pub fn text(&self) -> &str {
        match self.arguments.first().map(|argument| &argument.form) {
            Some(Form::String(text)) => text,
            _ => "",
        }
    }
}

pub struct Statement {
    pub at: Location,
    /// Such as `unroll`, in lower case.
    pub hints: Vec<String>,
    pub action: Action,
}

pub enum Action {
    Block(Vec<Statement>),
    Declare(Vec<Variable>),
    Evaluate(Expression),
    If(Expression, Box<Statement>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    Switch(Expression, Vec<Case>),
    Return(Option<Expression>),
    Break,
    Continue,
    Discard,
}

pub struct Loop {
    pub condition: Option<Expression>,
    pub step: Option<Expression>,
    /// Whether it is a `do` loop.
    pub tests_last: bool,
    pub body: Statement,
}

pub struct Case {
    /// `None` is `default`.
    pub labels: Vec<Option<Expression>>,
    pub body: Vec<Statement>,
}

#[derive(Clone)]
pub struct Expression {
    pub at: Location,
    pub form: Form,
}

#[derive(Clone)]
pub enum Form {
    Literal(Number, Scalar),
    /// Without its quotes.
    String(Name),
    Name(Name),
    Type(Box<TypeName>),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<Expression>, Box<Expression>),
    Assign(Option<Binary>, Box<Expression>, Box<Expression>),
    /// `++` or `--`.
    Step {
        operator: Binary,
        target: Box<Expression>,
        gives_old: bool,
    },
    Conditional(Box<Expression>, Box<Expression>, Box<Expression>),
    Comma(Box<Expression>, Box<Expression>),
    /// The variable has no name.
    Cast(Box<Variable>, Box<Expression>),
    Construct(Box<TypeName>, Vec<Expression>),
    SizeOf(Box<Expression>),
    Call(Name, Vec<Expression>),
    /// The type name is the method's, with its template arguments.
    Method(Box<Expression>, Box<TypeName>, Vec<Expression>),
    Member(Box<Expression>, Name),
    Index(Box<Expression>, Box<Expression>),
    /// Values in braces.
    List(Vec<Expression>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Unary {
    Plus,
    Negate,
    Not,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    And,
    Or,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}
