//! Names that GLSL allows, and that mean something in a target or in generated code.

use std::collections::HashSet;

use fastrand::Rng;

const AWKWARD: &str = "frac lerp mul mad rsqrt saturate ddx asuint asfloat countbits rcp clip lit \
    float2 float4x4 uint4 half2 linear register matrix vector string technique pass line point \
    triangle cbuffer Texture2D SamplerState groupshared nointerpolation SV_Position TEXCOORD0 \
    new or and xor delete auto char signed operator private friend virtual typename nullptr \
    kernel device constant thread threadgroup fragment vertex metal array select bias level log10 \
    atan2 fmod exp10 popcount as_type main0 main0_in main0_out frag_main vert_main NULL NAN M_PI_2 \
    stage_input stage_output SPIRV_Cross_Input SPIRV_Cross_Output SPIRV_Cross_BaseInstance \
    SPIRV_CROSS_CONSTANT_ID_0 spvFMul spvUnsafeArray rhenium_varying_0 rhenium_link1_0 \
    rhenium_frag_push rhenium_frag_0_0 rhenium_flips_y RHENIUM_NO_FLIP_Y GL_ES \
    _1 _25 _m0 param param_1 words words_0 a_b aB a_b_ _a_b faded_texture demote";

#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// One that has not been taken.
    pub fn take(&mut self, rng: &mut Rng) -> String {
        let all = Vec::from_iter(AWKWARD.split_whitespace());
        let mut name = all[rng.usize(..all.len())].to_owned();
        while !self.0.insert(name.clone()) {
            let ending = ["Smplr", "_0", "_1", "_tmp", "0"][rng.usize(..5)];
            name = name.trim_end_matches('_').to_owned() + ending;
        }
        name
    }
}
