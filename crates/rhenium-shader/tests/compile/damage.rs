//! Damaged SPIR-V gives an error or loads; it never panics, overflows the stack or hangs.

use rhenium_shader::{Error, ErrorKind, Package, Target};

use crate::{assert_fails, sample};

fn load(words: &[u32]) -> Result<Package, Error> {
    Package::load(&Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes())), None)
}

fn instruction(opcode: u32, operands: &[u32]) -> Vec<u32> {
    [&[(operands.len() as u32 + 1) << 16 | opcode], operands].concat()
}

/// A vertex shader in which %1 is `main`, %2 is `void` and %3 its type. %4 is `float`, and
/// `types` go on from %10. The last of them is the type of the input %5.
fn module(types: &[Vec<u32>], body: &[u32]) -> Vec<u32> {
    let last = 9 + types.len() as u32;
    [
        vec![0x0723_0203, 0x0001_0000, 0, last + 1, 0],
        instruction(14, &[0, 1]),
        instruction(15, &[0, 1, u32::from_le_bytes(*b"main"), 0, 5]),
        instruction(71, &[5, 30, 0]),
        instruction(19, &[2]),
        instruction(33, &[3, 2]),
        instruction(22, &[4, 32]),
        types.concat(),
        instruction(32, &[6, 1, last]),
        instruction(59, &[6, 5, 1]),
        instruction(54, &[2, 1, 0, 3]),
        instruction(248, &[7]),
        body.to_vec(),
        instruction(253, &[]),
        instruction(56, &[]),
    ]
    .concat()
}

/// Structures that each hold `width` of the one before.
fn nested(depth: u32, width: usize) -> Vec<Vec<u32>> {
    let inner = |id: u32| if id == 10 { 4 } else { id - 1 };
    (10..10 + depth)
        .map(|id| instruction(30, &[vec![id], vec![inner(id); width]].concat()))
        .collect()
}

#[test]
fn types_that_are_too_deep_or_too_wide_are_refused() {
    assert_eq!(load(&module(&nested(2, 2), &[])).unwrap().reflection().inputs.len(), 4);
    assert_fails(load(&module(&nested(50_000, 1), &[])), ErrorKind::TooLarge, &["deep"]);
    assert_fails(load(&module(&nested(60, 2), &[])), ErrorKind::TooLarge, &["members"]);
}

/// Puts `annotations` after the module's one decoration.
fn annotated(mut module: Vec<u32>, annotations: &[u32]) -> Vec<u32> {
    module.splice(18..18, annotations.iter().copied());
    module
}

#[test]
fn a_name_that_reflection_repeats_cannot_fill_the_heap() {
    let long = |id| instruction(6, &[&[id, 0], &[0x4141_4141; 255][..], &[0]].concat());
    let names = Vec::from_iter((10..40).flat_map(long));
    let mut types = nested(30, 1);
    types[0] = instruction(30, &[[10].as_slice(), &[4; 500]].concat());
    assert_eq!(load(&module(&types, &[])).unwrap().reflection().inputs.len(), 500);
    assert_fails(load(&annotated(module(&types, &[]), &names)), ErrorKind::TooLarge, &["names"]);
}

#[test]
fn the_decorations_that_a_block_hands_to_its_members_are_bounded() {
    let translate = |flats| {
        let annotations = [instruction(71, &[10, 2]), instruction(71, &[5, 14]).repeat(flats)];
        let mut words = annotated(module(&nested(1, 2), &[]), &annotations.concat());
        // As a fragment shader, whose input comes from another stage.
        words[9] = 4;
        load(&words)?.code_for(Target::Glsl, 460).map(|code| code.into_owned())
    };
    assert_eq!(translate(10_000).unwrap(), translate(1).unwrap());
}

/// Read again for each call, this header would take hours.
#[test]
fn many_calls_of_a_function_with_a_long_header_load() {
    const CALLS: u32 = 100_000;
    let calls = Vec::from_iter((0..CALLS).flat_map(|call| instruction(57, &[2, 20 + call, 8])));
    let mut words = module(&nested(1, 1), &calls);
    words[3] = 20 + CALLS;
    words.extend(instruction(54, &[2, 8, 0, 3]));
    words.extend(instruction(317, &[]).repeat(1 << 19));
    words.extend([instruction(248, &[9]), instruction(253, &[]), instruction(56, &[])].concat());
    assert_eq!(load(&words).unwrap().reflection().inputs.len(), 1);
}

#[test]
fn cycles_and_bad_ids_are_refused() {
    let fails = |types: &[Vec<u32>], body: &[u32], cause: &str| {
        assert_fails(load(&module(types, body)), ErrorKind::Malformed, &[cause]);
    };
    fails(&[instruction(30, &[10, 10])], &[], "%10 before its definition");
    fails(&[instruction(1, &[4, 10]), instruction(28, &[11, 4, 10])], &[], "types do not fit");
    fails(&nested(1, 1), &instruction(57, &[2, 8, 1]), "recursive");
    fails(&nested(1, 1), &instruction(61, &[10, 8, 9]), "%9, which is never defined");
    fails(&nested(1, 1), &instruction(61, &[10, 7, 5]), "taken or out of bounds");
    fails(&nested(1, 1), &instruction(61, &[5, 8, 5]), "%5 for a type");
}

#[test]
fn a_member_index_has_to_be_in_its_structure() {
    let extract =
        |index| [instruction(61, &[10, 8, 5]), instruction(81, &[4, 9, 8, index])].concat();
    assert!(load(&module(&nested(1, 2), &extract(1))).is_ok());
    assert_fails(
        load(&module(&nested(1, 2), &extract(2))),
        ErrorKind::Malformed,
        &["types do not fit"],
    );
}

#[test]
fn every_truncation_is_refused() {
    let bytes = sample("mesh.frag").to_spirv().unwrap();
    for length in 0..bytes.len() {
        assert_fails(Package::load(&bytes[..length], None), ErrorKind::Malformed, &[]);
    }
}

#[test]
fn no_damaged_word_panics() {
    for name in ["count.comp", "patch.tesc"] {
        let words = sample(name).targets(&[]).bake().unwrap().package.spirv().to_vec();
        let mut refused = 0;
        for index in 0..words.len() {
            for damage in [u32::MAX, words[index].wrapping_add(1), words[index] ^ 0x1_0000] {
                let mut damaged = words.clone();
                damaged[index] = damage;
                refused += usize::from(load(&damaged).is_err());
            }
        }
        assert!(refused > words.len() * 3 / 2, "{name}: {refused} of {}", words.len() * 3);
    }
}
