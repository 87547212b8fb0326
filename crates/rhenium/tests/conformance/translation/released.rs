//! Packages of the first release, whose code declares matrices, arrays and structures whole.

use rhenium::native::Target;
use rhenium_shader::Package;

use super::{shaded, two_levels};
use crate::harness::*;

const SOURCES: [(Stage, &str); 2] = [
    (Stage::Vertex, include_str!("../shaders/fixtures/aggregates.vert")),
    (Stage::Fragment, include_str!("../shaders/fixtures/aggregates.frag")),
];
const PACKAGES: [&[u8]; 2] = [
    include_bytes!("../shaders/fixtures/aggregates.vert.rsb"),
    include_bytes!("../shaders/fixtures/aggregates.frag.rsb"),
];

/// The package with its text marked as hand-written, so that no translator replaces it.
fn pinned(bytes: &[u8]) -> Vec<u8> {
    let mut package = Package::load(bytes, None).unwrap();
    for code in package.codes().to_vec().into_iter().filter(|it| it.target != Target::Msl) {
        package.insert(code.target, code.version, &code.entry_point, code.bytes).unwrap();
    }
    package.to_bytes().unwrap()
}

fn old_and_new_stages_link_in_any_mix(gpu: &Gpu) {
    let [vertices, fragments] = [0, 1].map(|stage| {
        let (kind, source) = SOURCES[stage];
        let forms = [PACKAGES[stage], &pinned(PACKAGES[stage]), &bake(kind, source)];
        forms.map(|code| gpu.create_shader(code).unwrap())
    });
    let (levels, sampler) = (two_levels(gpu), gpu.nearest());
    for (vertex, fragment) in
        vertices.iter().flat_map(|it| fragments.iter().map(move |other| (it, other)))
    {
        let desc = GraphicsPipelineDesc::new(vertex, fragment).color_target(RGBA);
        gpu.assert_shaded(
            shaded(gpu, desc, 1, |pass| pass.bind(2, 0, (&levels, &sampler))),
            [[23, 56, 89, 0]],
        );
    }
}

tests![old_and_new_stages_link_in_any_mix];
