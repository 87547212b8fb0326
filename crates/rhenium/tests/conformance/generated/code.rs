//! Random statements and expressions, each as GLSL and as a closure that does the same.

use std::rc::Rc;

use super::Generator;
use super::blocks::{self, Blocks, Step};
use super::functions::{FUNCTIONS, PRELUDE};
use super::varyings::Read;

/// The shader's global variables: a vector, a matrix and an array of arrays.
#[derive(Default)]
struct State {
    vector: [u32; 4],
    matrix: [[u32; 2]; 3],
    table: [[u32; 3]; 2],
}

/// Where a statement goes on.
#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

type Expression = (String, Rc<dyn Fn(&State) -> u32>);
type Action = Rc<dyn Fn(&mut State) -> Flow>;
type Statement = (String, Action);

pub struct Program {
    pub text: String,
    main: Action,
}

impl Program {
    pub fn run(&self, pixel: u32) -> [u32; 4] {
        let vector = [pixel, pixel.wrapping_mul(0x9E37_79B9), !pixel, 7];
        let mut state = State { vector, ..State::default() };
        (self.main)(&mut state);
        state.vector
    }
}

struct Writer<'a> {
    generator: &'a mut Generator,
    blocks: &'a Blocks,
    /// The names of the variables of [`State`].
    names: [String; 3],
    /// The name of each function so far, and what it does.
    functions: Vec<Statement>,
}

/// What a statement may leave.
#[derive(Clone, Copy, Default)]
struct Scope {
    in_loop: bool,
    in_switch: bool,
    in_function: bool,
}

pub fn generate(generator: &mut Generator, blocks: &Blocks, inputs: &[Read]) -> Program {
    let names = [(); 3].map(|()| generator.name());
    let [vector, matrix, table] = names.clone();
    let mut text = format!("{PRELUDE}uvec4 {vector}; mat3x2 {matrix}; uint {table}[2][3];\n");
    let mut writer = Writer { generator, blocks, names, functions: Vec::new() };
    for _ in 0..2 {
        let (body, action) = writer.block(1, Scope { in_function: true, ..Scope::default() });
        let name = writer.generator.name();
        text += &format!("void {name}() {{\n{body}}}\n");
        writer.functions.push((name, action));
    }
    // Each input, member and variable has a part in the result, whatever the random code does.
    let mut parts = Vec::from_iter(
        inputs.iter().cloned().map(|(text, value)| writer.mix_in((text, Rc::new(move |_| value)))),
    );
    parts.extend((0..blocks.members.len()).map(|member| writer.copy_member(member)));
    let sample = writer.call_function(FUNCTIONS.len() - 1, 0);
    parts.extend([writer.mix_in(sample), writer.block(2, Scope::default())]);
    for at in 0..6 {
        let text =
            format!("({table}[{}][{}] + uint({matrix}[{}][{}]))", at / 3, at % 3, at / 2, at % 2);
        let value =
            move |it: &State| it.table[at / 3][at % 3].wrapping_add(it.matrix[at / 2][at % 2]);
        parts.push(writer.mix_in((text, Rc::new(value))));
    }
    let (body, main) = sequence(parts);
    text += &format!(
        "layout(location = 0) out uvec4 result;\nvoid main() {{\n\
         uint pixel = uint(gl_FragCoord.x);\n\
         {vector} = uvec4(pixel, pixel * 0x9E3779B9u, ~pixel, 7u);\n\
         {matrix} = mat3x2(0);\n\
         {table} = uint[2][3](uint[3](0u, 0u, 0u), uint[3](0u, 0u, pixel >> 8));\n\
         {body}result = {vector};\n}}\n"
    );
    Program { text, main }
}

fn sequence(statements: Vec<Statement>) -> Statement {
    let (texts, actions): (String, Vec<Action>) = statements.into_iter().unzip();
    let run = move |state: &mut State| {
        actions
            .iter()
            .map(|action| action(state))
            .find(|&it| it != Flow::Next)
            .unwrap_or(Flow::Next)
    };
    (texts, Rc::new(run))
}

fn assignment(text: String, assign: impl Fn(&mut State) + 'static) -> Statement {
    let run = move |state: &mut State| {
        assign(state);
        Flow::Next
    };
    (text, Rc::new(run))
}

impl Writer<'_> {
    fn expression(&mut self, depth: u32) -> Expression {
        let [vector, matrix, table] = self.names.clone();
        match self.generator.rng.u32(..if depth == 0 { 4 } else { 14 }) {
            0..3 => {
                let at = self.generator.rng.usize(..4);
                (format!("{vector}[{at}]"), Rc::new(move |it| it.vector[at]))
            }
            3 => {
                let random = self.generator.rng.u32(..);
                let number = self.generator.pick(&[0, 1, 0x8000_0000, u32::MAX, random, random]);
                // The compiler is not to fold it: its own arithmetic is not what is tested.
                (format!("({number}u ^ uint(gl_FragCoord.y))"), Rc::new(move |_| number))
            }
            4 => {
                let [(row, i), (column, j)] = [2, 3].map(|count| self.index(count));
                (
                    format!("{table}[{row}][{column}]"),
                    Rc::new(move |it| it.table[i(it) as usize][j(it) as usize]),
                )
            }
            5 => {
                let [(column, i), (row, j)] = [3, 2].map(|count| self.index(count));
                (
                    format!("uint({matrix}[{column}][{row}])"),
                    Rc::new(move |it| it.matrix[i(it) as usize][j(it) as usize]),
                )
            }
            6 => {
                let member = self.generator.rng.usize(..self.blocks.members.len());
                self.read_member(member, None)
            }
            _ => {
                let function = self.generator.rng.usize(..FUNCTIONS.len());
                self.call_function(function, depth - 1)
            }
        }
    }

    fn call_function(&mut self, function: usize, depth: u32) -> Expression {
        let (text, function) = FUNCTIONS[function];
        let [a, b, c] = [(); 3].map(|()| self.expression(depth));
        let text = text.replace("$A", &a.0).replace("$B", &b.0).replace("$C", &c.0);
        (text, Rc::new(move |it| function(a.1(it), b.1(it), c.1(it))))
    }

    /// A value below `count`, which is a constant one time in three.
    fn index(&mut self, count: u32) -> Expression {
        if self.generator.one_in(3) {
            let index = self.generator.rng.u32(..count);
            return (index.to_string(), Rc::new(move |_| index));
        }
        let (at, vector) = (self.generator.rng.usize(..4), &self.names[0]);
        let cast = self.generator.pick(&["int", "uint"]);
        (
            format!("{cast}(({vector}[{at}] >> 3) % {count}u)"),
            Rc::new(move |it| (it.vector[at] >> 3) % count),
        )
    }

    /// The bits of some scalar of a member, or of a `copy` of it.
    fn read_member(&mut self, member: usize, copy: Option<&str>) -> Expression {
        let member = &self.blocks.members[member];
        let route = member.route(self.generator);
        let (mut text, mut terms) = (copy.unwrap_or(&member.name).to_owned(), Vec::new());
        for step in route.steps {
            match step {
                Step::Field(name) => text += &format!(".{name}"),
                Step::Index { count, stride } => {
                    let (index, value) = self.index(count);
                    text += &format!("[{index}]");
                    terms.push((value, stride));
                }
            }
        }
        let offset =
            move |it: &State| terms.iter().map(|(index, stride)| index(it) * stride).sum::<u32>();
        (
            format!("{}({text})", route.cast),
            Rc::new(move |it| blocks::word(route.offset + offset(it))),
        )
    }

    fn copy_member(&mut self, member: usize) -> Statement {
        let (direct, copied) =
            (self.read_member(member, None), self.read_member(member, Some("copy")));
        let (text, action) = sequence(vec![self.mix_in(direct), self.mix_in(copied)]);
        let member = &self.blocks.members[member];
        (format!("{{\n{} = {};\n{text}}}\n", member.ty.declare("copy"), member.name), action)
    }

    fn mix_in(&mut self, (text, value): Expression) -> Statement {
        let (at, vector) = (self.generator.rng.usize(..4), &self.names[0]);
        assignment(format!("{vector}[{at}] = {vector}[{at}] * 31u + {text};\n"), move |it| {
            it.vector[at] = it.vector[at].wrapping_mul(31).wrapping_add(value(it));
        })
    }

    fn block(&mut self, depth: u32, scope: Scope) -> Statement {
        let count = self.generator.rng.u32(2..=3);
        sequence((0..count).map(|_| self.statement(depth, scope)).collect())
    }

    fn statement(&mut self, depth: u32, scope: Scope) -> Statement {
        let [vector, matrix, table] = self.names.clone();
        let (text, value) = self.expression(if depth == 0 { 1 } else { 2 });
        match self.generator.rng.u32(if depth == 0 { 0..8 } else { 3..14 }) {
            0..4 => self.mix_in((text, value)),
            4 => {
                let (at, index) = self.index(4);
                assignment(format!("{vector}[{at}] += {text};\n"), move |it| {
                    let at = index(it) as usize;
                    it.vector[at] = it.vector[at].wrapping_add(value(it));
                })
            }
            5 => {
                let [(row, i), (column, j)] = [2, 3].map(|count| self.index(count));
                let text = format!("{table}[{row}][{column}] = {text};\n");
                assignment(text, move |it| it.table[i(it) as usize][j(it) as usize] = value(it))
            }
            6 => {
                let [(column, i), (row, j)] = [3, 2].map(|count| self.index(count));
                let text = format!("{matrix}[{column}][{row}] = float({text} & 0xFFFFu);\n");
                assignment(text, move |it| {
                    it.matrix[i(it) as usize][j(it) as usize] = value(it) & 0xFFFF
                })
            }
            7 | 8 => self.jump_or_call(scope),
            9 => {
                let [then, otherwise] = [(); 2].map(|()| self.block(depth - 1, scope));
                let text = format!(
                    "if (({text} & 4u) == 0u) {{\n{}}} else {{\n{}}}\n",
                    then.0, otherwise.0
                );
                (
                    text,
                    Rc::new(
                        move |it| if value(it) & 4 == 0 { then.1(it) } else { otherwise.1(it) },
                    ),
                )
            }
            10 | 11 => self.repeat((text, value), depth, scope),
            _ => self.switch((text, value), depth, scope),
        }
    }

    fn jump_or_call(&mut self, scope: Scope) -> Statement {
        let mut choices = Vec::from_iter(
            self.functions
                .iter()
                .cloned()
                .map(|(name, action)| assignment(format!("{name}();"), move |it| _ = action(it))),
        );
        let jumps = [
            (scope.in_loop, "continue;", Flow::Continue),
            (scope.in_loop && scope.in_switch, "continue;", Flow::Continue),
            (scope.in_loop || scope.in_switch, "break;", Flow::Break),
            (scope.in_function, "return;", Flow::Return),
        ];
        for (_, text, flow) in jumps.into_iter().filter(|it| it.0) {
            choices.push((text.into(), Rc::new(move |_| flow)));
        }
        let (text, action) = choices.swap_remove(self.generator.rng.usize(..choices.len()));
        let (at, vector) = (self.generator.rng.usize(..4), &self.names[0]);
        let run =
            move |it: &mut State| if it.vector[at] & 2 == 0 { action(it) } else { Flow::Next };
        (format!("if (({vector}[{at}] & 2u) == 0u) {text}\n"), Rc::new(run))
    }

    fn repeat(&mut self, (text, count): Expression, depth: u32, scope: Scope) -> Statement {
        let (body, action) =
            self.block(depth - 1, Scope { in_loop: true, in_switch: false, ..scope });
        let left = self.generator.name();
        let start = format!("uint {left} = {text} % 3u + 1u");
        let text = match self.generator.rng.u32(..3) {
            0 => format!("for ({start}; {left} > 0u; {left}--) {{\n{body}}}\n"),
            1 => format!("{{ {start}; while ({left}-- > 0u) {{\n{body}}} }}\n"),
            _ => format!("{{ {start}; do {{\n{body}}} while (--{left} > 0u); }}\n"),
        };
        let run = move |state: &mut State| {
            let trips = 0..=count(state) % 3;
            let end =
                trips.map(|_| action(state)).find(|it| matches!(it, Flow::Break | Flow::Return));
            end.filter(|&it| it == Flow::Return).unwrap_or(Flow::Next)
        };
        (text, Rc::new(run))
    }

    fn switch(&mut self, (selector, value): Expression, depth: u32, scope: Scope) -> Statement {
        let (mut text, mut cases) = (format!("switch ({selector} % 3u) {{\n"), Vec::new());
        for label in ["case 0u", "case 1u", "default"] {
            let inner = Scope { in_switch: true, ..scope };
            let (body, action) =
                sequence(vec![self.statement(depth - 1, inner), self.jump_or_call(inner)]);
            let breaks = label == "default" || !self.generator.one_in(4);
            text += &format!("{label}: {{\n{body}}} {}\n", if breaks { "break;" } else { "" });
            cases.push((action, if breaks { Flow::Break } else { Flow::Next }));
        }
        let run = move |state: &mut State| {
            let entered = cases[value(state) as usize % 3..].iter();
            let mut ends = entered.map(|(action, end)| {
                Some(action(state)).filter(|&it| it != Flow::Next).unwrap_or(*end)
            });
            ends.find(|&it| it != Flow::Next).filter(|&it| it != Flow::Break).unwrap_or(Flow::Next)
        };
        (text + "}\n", Rc::new(run))
    }
}
