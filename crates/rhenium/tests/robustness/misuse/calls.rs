//! Each call, beside the rule that says whether its values are valid.

use ErrorKind::*;
use rhenium::*;

use super::{Props, SIDE, SIZE};
use crate::rig::{PAINT, RGBA, cover};

macro_rules! calls {
    ($($name:ident)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Call { $($name,)* }

        pub const CALLS: [Call; [$(Call::$name),*].len()] = [$(Call::$name),*];
    };
}

calls! {
    CreateBuffer CreateTexture CreatePipeline CreateSwapchain Resize WriteDynamic CopyBuffer
    ClearBuffer WriteBuffer ReadBuffer ReadRect ReadLayers CopyRows Blit Target Viewport Scissor
    VertexBuffer Instances Indices DrawIndirect Bind BindSlice Push Dispatch DispatchIndirect
    Stranger Usage Unbound
}

pub struct Verdict {
    /// `None` where that is up to the device.
    pub valid: Option<bool>,
    /// What an error may be.
    pub kinds: &'static [ErrorKind],
}

fn valid_if(valid: bool, kinds: &'static [ErrorKind]) -> Verdict {
    Verdict { valid: Some(valid), kinds }
}

fn invalid_if(invalid: bool, kinds: &'static [ErrorKind]) -> Verdict {
    Verdict { valid: invalid.then_some(false), kinds }
}

fn inside(start: u64, end: u64) -> bool {
    start <= end && end <= SIZE
}

/// Sizes that are large and valid would only be slow, so they are moved past the limit.
fn small_or_above(size: u64, limit: u64) -> u64 {
    if size <= 256 { size } else { size.max(limit + 1) }
}

impl Props<'_> {
    fn submit(&self, record: impl FnOnce(&mut CommandBuffer)) -> Result<()> {
        let mut commands = self.rig.device.commands()?;
        record(&mut commands);
        commands.submit().map(drop)
    }

    fn copy(&self, record: impl FnOnce(&mut CopyPass<'_>)) -> Result<()> {
        self.submit(|commands| record(&mut commands.copy_pass()))
    }

    /// In a pass that is ready to draw.
    fn render(&self, record: impl FnOnce(&mut RenderPass<'_>)) -> Result<()> {
        self.submit(|commands| {
            let mut pass = commands.render_pass(&[ColorTarget::load(&self.target)], None);
            pass.set_pipeline(&self.rig.cover);
            pass.set_vertex_buffer(0, &self.buffer);
            pass.push_fragment_uniforms(0, &[0f32; 8]);
            record(&mut pass);
        })
    }

    /// With a draw after it, so that the values reach the driver.
    fn draw_after(&self, record: impl FnOnce(&mut RenderPass<'_>)) -> Result<()> {
        self.render(|pass| {
            record(pass);
            pass.draw(0..3, 0..1);
        })
    }

    fn dispatch_after(&self, record: impl FnOnce(&mut ComputePass<'_>)) -> Result<()> {
        self.submit(|commands| {
            let mut pass = commands.compute_pass();
            self.rig.stir.iter().for_each(|stir| pass.set_pipeline(stir));
            pass.bind(0, 0, &self.buffer);
            pass.bind(1, 0, &self.other);
            pass.push_compute_uniforms(0, &[0u32; 2]);
            record(&mut pass);
            pass.dispatch(1, 1, 1);
        })
    }

    /// A call that needs a feature which the device lacks is invalid with any values.
    pub fn call(&self, call: Call, values: [u64; 4]) -> (Verdict, Result<()>) {
        let (verdict, result) = self.call_with_every_feature(call, values);
        let way = values[0] ^ values[1];
        let needs = match (call, if matches!(call, Call::Stranger) { way % 10 } else { way % 7 }) {
            (Call::Bind | Call::BindSlice | Call::Dispatch | Call::DispatchIndirect, _)
            | (Call::Stranger | Call::Usage, 3 | 4) => Features::COMPUTE,
            (Call::DrawIndirect, _) | (Call::Stranger | Call::Usage, 2) => Features::INDIRECT_DRAW,
            _ => Features::empty(),
        };
        match needs - self.rig.device.features() {
            Features::COMPUTE => (valid_if(false, &[MissingFeature(Features::COMPUTE)]), result),
            Features::INDIRECT_DRAW => {
                (valid_if(false, &[MissingFeature(Features::INDIRECT_DRAW)]), result)
            }
            _ => (verdict, result),
        }
    }

    fn call_with_every_feature(&self, call: Call, values: [u64; 4]) -> (Verdict, Result<()>) {
        let Self { buffer, other, texture, target, .. } = self;
        let (device, limits) = (&self.rig.device, self.rig.device.limits());
        let [a, b, c, d] = values;
        let narrow = values.map(|it| u32::try_from(it).unwrap_or(u32::MAX));
        let [x, y, z, w] = narrow;
        let in_texture = a.saturating_add(c).max(b.saturating_add(d)) <= SIDE.into();
        let sizes = &[InvalidArgument, LimitExceeded, Unsupported];
        match call {
            Call::CreateBuffer => {
                let size = small_or_above(a, limits.max_buffer_size);
                let made = device.create_buffer(&BufferDesc::new(BufferUsage::VERTEX, size));
                (valid_if((1..=256).contains(&a), sizes), made.map(drop))
            }
            Call::CreateTexture => {
                let flat = TextureDesc::color_target(RGBA, x, y);
                let shapes = [
                    flat.array(z),
                    flat.volume(z),
                    flat.cube_array(z),
                    flat.mip_levels(z),
                    flat.samples(z),
                    flat.array(z).mipmapped(),
                ];
                let desc = shapes[d as usize % shapes.len()];
                let invalid = [x, y, z].iter().any(|&it| it == 0 || it > 256);
                // The largest that are valid would only be slow.
                let slow = !invalid && x * y * z > 1 << 16;
                let made = if slow { Ok(()) } else { device.create_texture(&desc).map(drop) };
                const KINDS: &[ErrorKind] = &[
                    InvalidArgument,
                    LimitExceeded,
                    Unsupported,
                    MissingFeature(Features::CUBE_ARRAY),
                    MissingFeature(Features::MULTISAMPLE_TEXTURES),
                ];
                (invalid_if(invalid, KINDS), made)
            }
            Call::CreatePipeline => {
                let attributes = [VertexAttribute::new(0, PAINT[0].format, y)];
                let layout = VertexLayout::per_instance(x, &attributes);
                let kinds =
                    &[LimitExceeded, Misaligned, VertexMismatch, InvalidArgument, OutOfRange];
                (invalid_if(x > 256 || y > u32::MAX - 4, kinds), cover(device, layout).map(drop))
            }
            Call::CreateSwapchain => {
                let desc = SwapchainDesc::new(x, y).frames_in_flight(z);
                let frame = device.create_offscreen_swapchain(&desc).and_then(|swapchain| {
                    let Some(mut frame) = swapchain.begin_frame()? else { return Ok(()) };
                    frame.window_pass(Color::BLACK);
                    frame.end().map(drop)
                });
                let fits = x.min(y) == 0 || x.max(y) <= 256;
                (valid_if(fits && (1..=3).contains(&z), sizes), frame)
            }
            Call::Resize => {
                let resized = self.rig.target(2, 2).and_then(|texture| texture.resize(x, y));
                (valid_if(x.min(y) > 0 && x.max(y) <= 256, sizes), resized)
            }
            Call::WriteDynamic => {
                let desc = BufferDesc::new(BufferUsage::UNIFORM, SIZE).kind(BufferKind::Dynamic);
                let written = device.create_buffer(&desc).and_then(|it| it.write(a, &[0u32]));
                (valid_if(a <= SIZE - 4, &[OutOfRange]), written)
            }
            Call::CopyBuffer => (
                valid_if(inside(a, b) && inside(c, d) && b - a <= d - c, &[OutOfRange]),
                self.copy(|pass| pass.copy_buffer(buffer.slice(a..b), other.slice(c..d))),
            ),
            Call::ClearBuffer => (
                valid_if(inside(a, b) && (a | b) % 4 == 0, &[OutOfRange, Misaligned]),
                self.copy(|pass| pass.clear_buffer(other.slice(a..b))),
            ),
            Call::WriteBuffer => (
                valid_if(a <= SIZE - 4, &[OutOfRange]),
                self.copy(|pass| pass.write_buffer(other.slice(a..), &[0u32])),
            ),
            Call::ReadBuffer => (
                valid_if(b < SIZE && a <= b + 1, &[OutOfRange]),
                self.copy(|pass| drop(pass.read_buffer(buffer.slice(a..=b)))),
            ),
            Call::ReadRect => (
                valid_if(in_texture, &[OutOfRange]),
                self.copy(|pass| drop(pass.read_texture(texture.region().rect(x, y, z, w)))),
            ),
            Call::ReadLayers => (
                valid_if(x == 0 && y <= z && z <= 1, &[OutOfRange]),
                self.copy(|pass| drop(pass.read_texture(texture.region().mip(x).layers(y..z)))),
            ),
            Call::CopyRows => {
                let (region, pitch) =
                    (texture.region().rect(0, 0, 1, 2), if b == 0 { 4 } else { b });
                let layout = DataLayout::rows(y).rows_per_layer(z);
                let fits = a.saturating_add(pitch) <= SIZE - 4 && (a | pitch) % 4 == 0;
                let kinds = &[OutOfRange, Misaligned, InvalidArgument, LimitExceeded];
                (
                    valid_if(fits && z != 1 && z <= 256, kinds),
                    self.copy(|pass| pass.copy_texture_to_buffer(region, other.slice(a..), layout)),
                )
            }
            Call::Blit => (
                valid_if(in_texture, &[OutOfRange]),
                self.submit(|it| it.blit(&Blit::new(texture, target.region().rect(x, y, z, w)))),
            ),
            Call::Target => {
                let colors = [ColorTarget::load(target.view().mip(x).layer(y))];
                (
                    valid_if(x == 0 && y == 0, &[OutOfRange]),
                    self.submit(|it| drop(it.render_pass(&colors, None))),
                )
            }
            Call::Viewport => {
                let float = |it: u64| if it == u64::MAX { f32::NAN } else { it as f32 };
                let viewport = Viewport::new(-float(a), float(b), float(c), float(d));
                (
                    valid_if(values.iter().all(|&it| it <= 256), sizes),
                    self.draw_after(|pass| pass.set_viewport(viewport)),
                )
            }
            Call::Scissor => (
                valid_if(true, &[]),
                self.draw_after(|pass| pass.set_scissor(Rect::new(x as i32, y as i32, z, w))),
            ),
            Call::VertexBuffer => {
                let bound = x < limits.max_vertex_buffers && inside(b, c) && b % 4 == 0;
                (
                    valid_if(
                        bound && (x > 0 || c - b >= 4),
                        &[LimitExceeded, OutOfRange, Misaligned],
                    ),
                    self.draw_after(|pass| pass.set_vertex_buffer(x, buffer.slice(b..c))),
                )
            }
            Call::Instances => (
                valid_if(a <= b && b <= SIZE / 4, &[OutOfRange, InvalidArgument]),
                self.render(|pass| pass.draw(0..3, x..y)),
            ),
            Call::Indices => (
                valid_if(
                    a < SIZE && a % 2 == 0 && b <= c && c <= (SIZE - a) / 2,
                    &[OutOfRange, Misaligned, InvalidArgument],
                ),
                self.render(|pass| {
                    pass.set_index_buffer(buffer.slice(a..), IndexFormat::Uint16);
                    pass.draw_indexed(y..z, w as i32, 0..1);
                }),
            ),
            Call::DrawIndirect => (
                valid_if(
                    a % 4 == 0 && a.saturating_add(u64::from(y) * 16) <= SIZE,
                    &[OutOfRange, Misaligned],
                ),
                self.render(|pass| pass.draw_indirect(buffer.slice(a..), y)),
            ),
            Call::Bind => (
                invalid_if(x >= Limits::MAX_SETS, &[LimitExceeded, Hazard]),
                self.dispatch_after(|pass| pass.bind_element(x, y, z, other)),
            ),
            Call::BindSlice => {
                let aligned = a % u64::from(limits.storage_alignment) == 0;
                (
                    invalid_if(
                        !inside(a, b) || !aligned,
                        &[OutOfRange, Misaligned, BindingMismatch],
                    ),
                    self.dispatch_after(|pass| pass.bind(1, 0, other.slice(a..b))),
                )
            }
            Call::Push => (
                invalid_if(x >= 4 || y > 124, &[LimitExceeded, OutOfRange, Misaligned]),
                self.draw_after(|pass| {
                    pass.push_vertex_uniforms(x, &0u32);
                    pass.set_push_constants(y, &0u32);
                }),
            ),
            Call::Dispatch => {
                let groups = [x, y, z].map(|it| if it > 4 { it.max(u32::MAX - 3) } else { it });
                (
                    valid_if(groups.iter().all(|&it| it <= 4), &[LimitExceeded]),
                    self.dispatch_after(|pass| pass.dispatch(groups[0], groups[1], groups[2])),
                )
            }
            Call::DispatchIndirect => (
                valid_if(a % 4 == 0 && inside(a, b) && b - a >= 12, &[OutOfRange, Misaligned]),
                self.dispatch_after(|pass| pass.dispatch_indirect(buffer.slice(a..b))),
            ),
            Call::Stranger => (valid_if(false, &[WrongDevice]), self.use_stranger(a ^ b)),
            Call::Usage => (valid_if(false, &[MissingUsage]), self.use_without_usage(a ^ b)),
            Call::Unbound => (
                valid_if(false, &[MissingBinding, MissingPipeline]),
                self.submit(|commands| {
                    let mut pass = commands.render_pass(&[ColorTarget::load(target)], None);
                    let left_out = (a ^ b) % 3;
                    if left_out != 0 {
                        pass.set_pipeline(&self.rig.cover);
                    }
                    if left_out != 1 {
                        pass.set_vertex_buffer(0, buffer);
                    }
                    pass.push_fragment_uniforms(0, &[0f32; 8]);
                    if left_out != 2 {
                        pass.set_index_buffer(buffer, IndexFormat::Uint16);
                    }
                    pass.draw_indexed(0..3, 0, 0..1);
                }),
            ),
        }
    }

    /// Uses the buffer or the texture in one of the ways that need a usage.
    fn use_either(&self, way: u64, buffer: &Buffer, texture: &Texture) -> Result<()> {
        match way % 7 {
            0 => self.draw_after(|pass| pass.set_vertex_buffer(0, buffer)),
            1 => self.draw_after(|pass| pass.set_index_buffer(buffer, IndexFormat::Uint32)),
            2 => self.draw_after(|pass| pass.draw_indirect(buffer, 1)),
            3 => self.dispatch_after(|pass| pass.bind(0, 0, buffer)),
            4 => self.dispatch_after(|pass| pass.dispatch_indirect(buffer)),
            5 => self.submit(|it| drop(it.render_pass(&[ColorTarget::load(texture)], None))),
            _ => self.submit(|it| it.generate_mipmaps(texture)),
        }
    }

    fn use_stranger(&self, way: u64) -> Result<()> {
        let buffer = self.stranger.create_buffer(&BufferDesc::new(BufferUsage::all(), SIZE))?;
        let texture = self.stranger.create_texture(&TextureDesc::color_target(RGBA, 1, 1))?;
        match way % 10 {
            7 => self.copy(|pass| pass.copy_buffer(&buffer, &self.other)),
            8 => self.copy(|pass| pass.copy_texture(&texture, &self.target)),
            9 => {
                let pipeline = cover(&self.stranger, VertexLayout::per_instance(4, PAINT))?;
                self.draw_after(|pass| pass.set_pipeline(&pipeline))
            }
            way => self.use_either(way, &buffer, &texture),
        }
    }

    fn use_without_usage(&self, way: u64) -> Result<()> {
        let buffer = self.rig.device.create_buffer(&BufferDesc::new(BufferUsage::UNIFORM, SIZE))?;
        let texture = self.rig.device.create_texture(&TextureDesc::sampled(RGBA, 1, 1))?;
        self.use_either(way, &buffer, &texture)
    }
}
