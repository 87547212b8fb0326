//! Shaders from inline GLSL, and the few that most tests draw with.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use super::*;

/// Covers the viewport with `draw(0..3, ..)`, counter-clockwise. `uv` runs from the top left.
pub const COVER: &str = "layout(location = 0) out vec2 uv;
    void main() {
        uv = vec2(gl_VertexIndex & 2, (gl_VertexIndex & 1) * 2);
        gl_Position = vec4(uv.x * 2 - 1, 1 - uv.y * 2, 0, 1);
    }";

/// Covers the viewport at the depth in vertex uniform slot 0.
pub const AT_DEPTH: &str = "layout(set = 1, binding = 0) uniform Plane { float depth; };
    void main() {
        vec2 uv = vec2(gl_VertexIndex & 2, (gl_VertexIndex & 1) * 2);
        gl_Position = vec4(uv.x * 2 - 1, 1 - uv.y * 2, depth, 1);
    }";

/// Takes its clip-space positions, up to 16, from vertex uniform slot 0.
pub const CORNERS: &str = "layout(set = 1, binding = 0) uniform Shape { vec4 corners[16]; };
    void main() { gl_Position = corners[gl_VertexIndex & 15]; gl_PointSize = 1; }";

/// Writes the color in fragment uniform slot 0.
pub const SOLID: &str = "layout(set = 3, binding = 0) uniform Paint { vec4 paint; };
    layout(location = 0) out vec4 color;
    void main() { color = paint; }";

/// Writes the flat color at location 0.
pub const FLAT: &str = "layout(location = 0) flat in vec4 tint;
    layout(location = 0) out vec4 color;
    void main() { color = tint; }";

/// Writes the texture at set 2, binding 0, for [`COVER`].
pub const TEXTURED: &str = "layout(set = 2, binding = 0) uniform sampler2D image;
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 color;
    void main() { color = texture(image, uv); }";

/// A fragment shader that writes the value of an expression.
pub fn shade(declarations: &str, expression: &str) -> String {
    format!(
        "{declarations}\nlayout(location = 0) out vec4 color;
        void main() {{ color = vec4({expression}); }}"
    )
}

/// A vertex shader that covers the viewport, and gives the value of an expression to [`FLAT`].
pub fn tint(declarations: &str, expression: &str) -> String {
    format!(
        "{declarations}\nlayout(location = 0) flat out vec4 tint;
        void main() {{
            tint = vec4({expression});
            gl_Position = vec4((gl_VertexIndex & 2) * 2 - 1, 1 - (gl_VertexIndex & 1) * 4, 0, 1);
        }}"
    )
}

/// The clip-space position of a point in a target, given in pixels from its top left.
pub fn at_pixel(x: f32, y: f32, target: &Texture) -> [f32; 4] {
    [x / target.width() as f32 * 2.0 - 1.0, 1.0 - y / target.height() as f32 * 2.0, 0.0, 1.0]
}

/// Bakes for every backend that can express it: GLSL without its `#version` line, or WGSL after a
/// first line of `// WGSL`.
#[track_caller]
pub fn bake(stage: Stage, source: &str) -> Arc<[u8]> {
    static BAKED: LazyLock<Mutex<HashMap<String, Arc<[u8]>>>> = LazyLock::new(Mutex::default);
    let key = format!("{stage}\n{source}");
    if let Some(package) = BAKED.lock().unwrap().get(&key) {
        return package.clone();
    }
    let package: Arc<[u8]> = bake_once(stage, source).into();
    BAKED.lock().unwrap().insert(key, package.clone());
    package
}

/// The same for a shader that no other test uses.
#[track_caller]
pub fn bake_once(stage: Stage, source: &str) -> Vec<u8> {
    let has_head = source.starts_with("// WGSL") || source.starts_with("#version");
    let head = if has_head { "" } else { "#version 450\n" };
    super::compiler::compile(stage, &format!("{head}{source}\n// {stage}"))
        .unwrap_or_else(|error| panic!("{error}"))
}

impl Gpu {
    #[track_caller]
    pub fn shader(&self, stage: Stage, source: &str) -> &Shader {
        let (code, label) = (bake(stage, source), stage.to_string());
        let shader = self.create_shader(ShaderDesc::new(&code).label(&label));
        // Direct3D 12 has multiview only for DXIL, which no compiler here makes.
        let untranslated = shader.as_ref().is_err_and(|it| it.to_string().contains("HLSL"));
        self.needs_that(!(untranslated && source.contains("gl_ViewIndex")), "multiview in HLSL");
        let shader = shader.unwrap();
        &self.shaders[self.shaders.push(shader)]
    }

    /// The same for a stage that has no translation to HLSL, and no bindings.
    #[track_caller]
    pub fn shader_with_hlsl(
        &self,
        stage: Stage,
        glsl: &str,
        hlsl: &str,
        entry_point: &str,
    ) -> &Shader {
        let mut package = rhenium_shader::Package::load(&bake(stage, glsl), None).unwrap();
        package.insert(native::Target::Hlsl, 50, entry_point, hlsl.into()).unwrap();
        let shader = self.create_shader(&package.to_bytes().unwrap()).unwrap();
        &self.shaders[self.shaders.push(shader)]
    }

    /// A pipeline's description with no targets yet.
    #[track_caller]
    pub fn stages(&self, vertex: &str, fragment: &str) -> GraphicsPipelineDesc<'_> {
        let vertex = self.shader(Stage::Vertex, vertex);
        GraphicsPipelineDesc::new(vertex, self.shader(Stage::Fragment, fragment)).label("pipeline")
    }

    /// A pipeline's description with one RGBA8 target.
    #[track_caller]
    pub fn desc(&self, vertex: &str, fragment: &str) -> GraphicsPipelineDesc<'_> {
        self.stages(vertex, fragment).color_target(RGBA)
    }

    #[track_caller]
    pub fn build(&self, desc: GraphicsPipelineDesc<'_>) -> GraphicsPipeline {
        self.create_graphics_pipeline(&desc).unwrap()
    }

    #[track_caller]
    pub fn pipeline(&self, vertex: &str, fragment: &str) -> GraphicsPipeline {
        self.build(self.desc(vertex, fragment))
    }

    /// Skips the test without [`Features::COMPUTE`].
    #[track_caller]
    pub fn compute(&self, source: &str) -> ComputePipeline {
        self.needs(Features::COMPUTE);
        let desc = ComputePipelineDesc::new(self.shader(Stage::Compute, source));
        self.create_compute_pipeline(&desc.label("pipeline")).unwrap()
    }

    /// The exact `vec4` of an expression in a fragment shader, for each `i` below `count`.
    #[track_caller]
    pub fn evaluate(
        &self,
        declarations: &str,
        expression: &str,
        count: u32,
        bind: impl FnOnce(&mut RenderPass<'_>),
    ) -> Vec<[f32; 4]> {
        let fragment = format!(
            "{declarations}\nlayout(location = 0) out uvec4 bits;
            void main() {{
                int i = int(gl_FragCoord.x);
                bits = floatBitsToUint(vec4({expression}));
            }}"
        );
        // Unlike the float one, this format is a target everywhere.
        let format = Format::Rgba32Uint;
        let pipeline = self.build(self.stages(COVER, &fragment).color_target(format));
        let target = self.texture(TextureDesc::color_target(format, count, 1));
        self.draw(&target, |pass| {
            bind(pass);
            pass.cover(&pipeline);
        });
        self.texels(&target)
    }
}

/// Drawing with the shaders above.
pub trait Paint {
    /// Draws the three vertices of [`COVER`] or [`AT_DEPTH`].
    fn cover(&mut self, pipeline: &GraphicsPipeline);
    /// The same, with a color for [`SOLID`].
    fn fill(&mut self, pipeline: &GraphicsPipeline, color: [f32; 4]);
    /// Lets draws change only one column of pixels.
    fn column(&mut self, x: usize) -> &mut Self;
    /// Sets the depth of [`AT_DEPTH`].
    fn depth(&mut self, depth: f32) -> &mut Self;
}

impl Paint for RenderPass<'_> {
    fn cover(&mut self, pipeline: &GraphicsPipeline) {
        self.set_pipeline(pipeline);
        self.draw(0..3, 0..1);
    }

    fn fill(&mut self, pipeline: &GraphicsPipeline, color: [f32; 4]) {
        self.push_fragment_uniforms(0, &color);
        self.cover(pipeline);
    }

    fn column(&mut self, x: usize) -> &mut Self {
        self.set_scissor(Rect::new(x as i32, 0, 1, u32::MAX));
        self
    }

    fn depth(&mut self, depth: f32) -> &mut Self {
        self.push_vertex_uniforms(0, &depth);
        self
    }
}
