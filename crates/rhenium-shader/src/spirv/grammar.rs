//! How words divide into instructions, and which operands are ids.

/// An instruction without its first word.
#[derive(Clone, Copy)]
pub(crate) struct Instruction<'a> {
    pub opcode: u32,
    pub operands: &'a [u32],
}

/// The role of one operand word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Type,
    Result,
    Id,
    Literal,
}

/// Extensions number their instructions from here.
pub(super) const FIRST_EXTENSION_OPCODE: u32 = 4096;

/// The operands of the instructions that shaders use: `t` a type, `r` the result, `i` another id,
/// `l` a literal and `s` a string. What follows `|` is optional, and its last letter repeats.
fn signature(Instruction { opcode, operands }: Instruction) -> Option<&'static str> {
    Some(match opcode {
        0 | 56 | 218 | 219 | 252 | 253 | 255 | 317 | 4416 | 5380 => "",
        1 | 41 | 42 | 46 | 48 | 49 | 55 | 5381 => "tr",
        2 | 4 | 10 | 330 => "s",
        3 => "ll|l",
        5 => "is",
        6 => "ils",
        7 | 11 => "rs",
        8 => "ill",
        12 => "tril|i",
        14 => "ll",
        15 => "lis|i",
        16 | 71 | 5632 => "il|l",
        17 => "l",
        19 | 20 | 26 | 73 | 248 => "r",
        21 => "rll",
        22 => "rl|l",
        23 | 24 => "rtl",
        25 => "rtllllll|l",
        27 | 29 => "rt",
        28 => "rti",
        30 => "r|t",
        32 => "rlt",
        33 => "rt|t",
        39 | 247 => "il",
        52 if !matches!(operands.get(2), Some(79 | 81 | 82)) => "trl|i",
        52 => "trli|l",
        43 | 50 => "trl|l",
        44 | 51 | 80 => "tr|i",
        54 => "trlt",
        57 | 65 | 66 => "tri|i",
        59 => "trl|i",
        60 | 78 | 169 | 202 | 203 | 227 | 232 | 233 | 337 | 341 | 345..=348 | 365 | 366 => "triii",
        61 | 81 => "tri|l",
        62 | 63 => "ii|l",
        64 => "iii|l",
        67 | 70 | 245 => "trii|i",
        68 => "tril",
        72 | 5633 => "ill|l",
        74 => "i|i",
        75 => "i|l",
        77 | 86 | 103 | 105 | 128..=152 | 161..=167 | 170..=191 => "trii",
        194..=199 | 334..=336 | 338..=340 | 343 | 344 | 401..=403 => "trii",
        79 | 82 => "trii|l",
        83 | 84 | 100..=102 | 104 | 106 | 107 | 109..=117 | 120 | 124 | 126 | 127 => "tri",
        154..=160 | 168 | 200 | 204 | 205 | 207..=215 | 316 | 333 | 400 => "tri",
        87 | 88 | 91 | 92 | 95 | 98 | 305 | 306 | 309 | 310 | 313 | 320 => "trii|li",
        89 | 90 | 93 | 94 | 96 | 97 | 307 | 308 | 311 | 312 | 314 | 315 => "triii|li",
        99 => "iii|li",
        201 | 229 | 234..=242 => "triiii",
        220 | 221 | 249 | 254 => "i",
        224 => "iii",
        225 => "ii",
        228 => "iiii",
        230 | 231 => "triiiiii",
        246 => "iil|l",
        250 => "iii|l",
        251 => "ii|l",
        331 | 332 => "il|i",
        342 | 349..=364 => "trili|i",
        _ => return None,
    })
}

impl<'a> Instruction<'a> {
    /// Whether [`Self::visit`] knows the instruction's operands.
    pub(super) fn is_known(self) -> bool {
        signature(self).is_some()
    }

    /// Whether the first operand is the type of a result.
    pub(super) fn has_type(self) -> bool {
        signature(self).is_some_and(|signature| signature.starts_with('t'))
    }

    /// Calls `visit` with each operand but strings. Returns false if the operands do not fit.
    pub(super) fn visit(self, mut visit: impl FnMut(Role, u32)) -> bool {
        self.visit_positions(|role, position| visit(role, self.operands[position]))
    }

    /// Like [`Self::visit`], but gives each operand's index in place of its value.
    pub(crate) fn visit_positions(self, mut visit: impl FnMut(Role, usize)) -> bool {
        let Some(signature) = signature(self) else { return false };
        let (required, optional) = signature.split_once('|').unwrap_or((signature, ""));
        let repeated = optional.bytes().last().into_iter().cycle();
        let mut rest = self.operands;
        for (index, letter) in required.bytes().chain(optional.bytes()).chain(repeated).enumerate()
        {
            if rest.is_empty() {
                return index >= required.len();
            }
            let position = self.operands.len() - rest.len();
            let length = if letter == b's' { string_words(rest) } else { Some(1) };
            let Some(length) = length else { return false };
            match letter {
                b't' => visit(Role::Type, position),
                b'r' => visit(Role::Result, position),
                b'i' => visit(Role::Id, position),
                b'l' => visit(Role::Literal, position),
                _ => {}
            }
            rest = &rest[length..];
        }
        rest.is_empty()
    }

    /// The instruction at the start of `words`, unless its length is impossible.
    pub(super) fn first(words: &'a [u32]) -> Option<Self> {
        let head = *words.first()?;
        Some(Self { opcode: head & 0xFFFF, operands: words.get(1..(head >> 16) as usize)? })
    }
}

/// The instructions of `words`, up to the first whose length is impossible.
pub(super) fn instructions(mut words: &[u32]) -> impl Iterator<Item = Instruction<'_>> {
    std::iter::from_fn(move || {
        let instruction = Instruction::first(words)?;
        words = &words[1 + instruction.operands.len()..];
        Some(instruction)
    })
}

/// The number of words that the string at the start of `words` takes, if it ends.
pub(super) fn string_words(words: &[u32]) -> Option<usize> {
    words.iter().position(|word| word.to_le_bytes().contains(&0)).map(|last| last + 1)
}

/// The string at the start of `words`.
pub(crate) fn string(words: &[u32]) -> String {
    let bytes = words.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0);
    String::from_utf8_lossy(&bytes.collect::<Vec<u8>>()).into_owned()
}
