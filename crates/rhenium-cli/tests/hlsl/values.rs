//! The files in `cases`: each line after `// Cases` has to give what DXC gives, in value and type.
//!
//! A line is an expression, or statements that call `put`. `$(a b c)` stands for one line with each
//! word. A line that ends in `// 1 2 3` has to give those values; it is for what DXC 1.8 gets wrong
//! or refuses when it writes SPIR-V. The built-in compiler runs each line twice: with inputs that
//! are known only at run time, and with constants, which it folds.

use std::fmt::Write;

use crate::{Folder, gpu};

const PRELUDE: &str = include_str!("cases/prelude.hlsl");
/// As in the prelude: a case has this many words. Each scalar takes two, for its type and its bits.
const WORDS_PER_CASE: usize = 256;
const FLOAT: u32 = 4;

/// The type and the value of each scalar that a case put.
type Scalars = Vec<(u32, f64)>;

fn expand(line: &str) -> Vec<String> {
    let Some((before, rest)) = line.split_once("$(") else { return vec![line.to_owned()] };
    let (words, after) = rest.split_once(')').unwrap();
    words.split(' ').flat_map(|word| expand(&format!("{before}{word}{after}"))).collect()
}

fn source(preamble: &str, cases: &[&str]) -> String {
    let mut text = format!("{PRELUDE}{preamble}");
    let mut calls = String::new();
    for (index, case) in cases.iter().enumerate() {
        let code = case.split(" // ").next().unwrap();
        let code = if code.ends_with([';', '}']) { code.into() } else { format!("put({code});") };
        writeln!(text, "void case{index}() {{ {code} }}").unwrap();
        write!(calls, "start({index}); case{index}(); ").unwrap();
    }
    text + &format!("MAIN({calls})\n")
}

struct File<'a> {
    device: rhenium::Device,
    stage: &'a str,
    preamble: &'a str,
}

impl File<'_> {
    /// What each case puts, or why it does not compile.
    fn run(&self, cases: &[&str], options: &str) -> Vec<Result<Scalars, String>> {
        let folder = Folder::with(&[("a.hlsl", &source(self.preamble, cases))]);
        match folder.bake(&format!("a.hlsl --target spirv --stage {} {options}", self.stage)) {
            Ok(package) => {
                let words = gpu::run(&self.device, &package);
                words.chunks(WORDS_PER_CASE).take(cases.len()).map(|it| Ok(decode(it))).collect()
            }
            Err(error) if cases.len() == 1 => vec![Err(error)],
            Err(_) => {
                let halves = cases.chunks(cases.len().div_ceil(2));
                halves.flat_map(|half| self.run(half, options)).collect()
            }
        }
    }
}

fn decode(words: &[u32]) -> Scalars {
    let pairs = words.as_chunks().0.iter().take_while(|[ty, _]| *ty != 0);
    let value = |ty: u32, bits: u32| match ty / 100 {
        FLOAT => f32::from_bits(bits).into(),
        2 => bits.cast_signed().into(),
        _ => bits.into(),
    };
    pairs.map(|&[ty, bits]| (ty, value(ty, bits))).collect()
}

/// A type of 0 is any type.
fn agree(got: &Scalars, wanted: &Scalars) -> bool {
    let is_near =
        |a: f64, b: f64| (a - b).abs() <= 2e-5 * b.abs().max(1.0) || a.is_nan() && b.is_nan();
    !got.is_empty()
        && got.len() == wanted.len()
        && got.iter().zip(wanted).all(|(&(ty, a), &(wanted_ty, b))| {
            (wanted_ty == ty || wanted_ty == 0) && (a == b || ty / 100 == FLOAT && is_near(a, b))
        })
}

fn compare(stage: &str, text: &str) {
    let (preamble, lines) = text.split_once("// Cases\n").unwrap();
    let lines = lines.lines().filter(|line| !line.is_empty() && !line.starts_with("//"));
    let cases: Vec<String> = lines.flat_map(expand).collect();
    let (stated, compared): (Vec<&str>, Vec<&str>) =
        cases.iter().map(String::as_str).partition(|case| case.contains(" // "));
    let (file, mut failures) = (File { device: gpu::device(), stage, preamble }, Vec::new());
    // lavapipe crashes in LLVM on a fragment shader with dozens of cases.
    let per_shader = if stage == "compute" { 48 } else { 6 };
    for batch in compared.chunks(per_shader).chain(stated.chunks(per_shader)) {
        let written = batch.iter().filter_map(|case| case.split_once(" // ")).map(|(_, values)| {
            Ok(values.split(' ').map(|value| (0, value.parse().unwrap())).collect())
        });
        let mut wanted: Vec<Result<Scalars, String>> = written.collect();
        if wanted.is_empty() {
            wanted = file.run(batch, "--compiler dxc");
        }
        for options in ["--compiler built-in", "-D CONSTANT_INPUTS"] {
            for ((case, got), wanted) in batch.iter().zip(file.run(batch, options)).zip(&wanted) {
                if !matches!((&got, wanted), (Ok(got), Ok(wanted)) if agree(got, wanted)) {
                    failures.push(format!("{case}\n  {options}: {got:?}\n  wanted: {wanted:?}"));
                }
            }
        }
    }
    println!("{} cases against DXC, {} against stated values", compared.len(), stated.len());
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn operators() {
    compare("compute", include_str!("cases/operators.hlsl"));
}

#[test]
fn intrinsics() {
    compare("compute", include_str!("cases/intrinsics.hlsl"));
}

#[test]
fn language() {
    compare("compute", include_str!("cases/language.hlsl"));
}

#[test]
fn overloads() {
    compare("compute", include_str!("cases/overloads.hlsl"));
}

#[test]
fn buffers() {
    compare("compute", include_str!("cases/buffers.hlsl"));
}

#[test]
fn textures() {
    compare("fragment", include_str!("cases/textures.hlsl"));
}
