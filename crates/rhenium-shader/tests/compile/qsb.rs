//! Files from Qt's `qsb`. `fixtures/README.md` says how each was made.

use miniz_oxide::deflate::compress_to_vec_zlib;
use miniz_oxide::inflate::decompress_to_vec_zlib;
use rhenium_shader::{ErrorKind, MAX_FILE_SIZE, Package, Resource, SlotClass, Source, Target};

use crate::{assert_fails, bake, path, sample};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(path("fixtures").join(name)).unwrap()
}

fn pack(size: usize, stream: &[u8]) -> Vec<u8> {
    [&(size as u32).to_be_bytes()[..], &compress_to_vec_zlib(stream, 1)].concat()
}

#[test]
fn each_version_gives_the_reflection_and_names_of_its_source() {
    let expected = bake(sample("mesh.frag"));
    for (name, version) in
        [("mesh.frag.qt6.4.qsb", 6), ("mesh.frag.qt6.5.qsb", 8), ("mesh.frag.qt6.8.qsb", 9)]
    {
        assert_eq!(decompress_to_vec_zlib(&fixture(name)[4..]).unwrap()[..4], [0, 0, 0, version]);
        let package = bake(Source::file(path("fixtures").join(name)));
        let (got, expected) = (package.reflection(), expected.reflection());
        assert_eq!(got.bindings, expected.bindings, "{name}");
        assert_eq!((&got.inputs, &got.outputs), (&expected.inputs, &expected.outputs), "{name}");
        assert_eq!(package.codes().len(), 5);
    }
}

#[test]
fn a_hand_written_hull_shader_is_kept_with_its_own_registers() {
    let baked = Source::file(path("fixtures/levels.tesc.qt6.4.qsb")).bake().unwrap();
    assert!(!baked.warnings.concat().contains("HLSL"), "{:?}", baked.warnings);
    let package = Package::load(&baked.package.to_bytes().unwrap(), None).unwrap();
    let code = package.code(Target::Hlsl, 51).unwrap();
    assert_eq!((code.generated, &code.bytes), (false, &fixture("levels.hlsl")));
    let slots = Vec::from_iter(code.slots.iter().map(|it| (it.resource, it.class, it.index)));
    assert_eq!(slots, [(Resource::Binding { set: 0, binding: 2 }, SlotClass::UniformBuffer, 2)]);
    assert_eq!(package.reflection().bindings[0].name, "detail");
}

#[test]
fn the_standard_variant_is_taken_from_a_batchable_shader() {
    let package = Package::load(&fixture("batchable.vert.qt6.4.qsb"), None).unwrap();
    assert_eq!(package.reflection().inputs.len(), 1);
}

#[test]
fn only_versions_4_to_9_load() {
    let mut stream = decompress_to_vec_zlib(&fixture("mesh.frag.qt6.4.qsb")[4..]).unwrap();
    for version in 3..=10 {
        stream[3] = version;
        let loaded = Package::load(&pack(stream.len(), &stream), None);
        assert_eq!(loaded.is_ok(), (4..=9).contains(&version), "version {version}");
    }
}

#[test]
fn damage_and_bombs_are_errors() {
    let bytes = fixture("mesh.frag.qt6.8.qsb");
    for length in 0..bytes.len() {
        assert_fails(Package::load(&bytes[..length], None), ErrorKind::Malformed, &[]);
    }
    let mut flipped = bytes.clone();
    flipped[bytes.len() / 2] ^= 1;
    assert_fails(Package::load(&flipped, None), ErrorKind::Malformed, &[".qsb"]);
    let zeros = vec![0; 1 << 16];
    assert_fails(Package::load(&pack(100, &zeros), None), ErrorKind::Malformed, &["100 bytes"]);
    for size in [MAX_FILE_SIZE + 1, 0x7FFF_FFFF, u32::MAX as usize] {
        assert_fails(Package::load(&pack(size, &zeros), None), ErrorKind::TooLarge, &["64 MiB"]);
    }
    assert_fails(
        Package::load(&pack(8, &[0, 0, 0, 9, 0, 0, 0, 4]), None),
        ErrorKind::Unsupported,
        &["no SPIR-V"],
    );
}
