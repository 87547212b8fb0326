//! Comparing results, and pictures written as text.
//!
//! A picture has a letter for each pixel and a space between rows, the top row first: `"RG B."`.

use std::fmt::Debug;

use bytemuck::Pod;

use super::*;

pub const RGBA: Format = Format::Rgba8Unorm;
/// The depth format that every device can draw to and sample.
pub const DEPTH: Format = Format::Depth16Unorm;

pub const NONE: [f32; 4] = [0.0; 4];
pub const RED: [f32; 4] = [1.0, 0.0, 0.0, 1.0];
pub const GREEN: [f32; 4] = [0.0, 1.0, 0.0, 1.0];
pub const BLUE: [f32; 4] = [0.0, 0.0, 1.0, 1.0];
pub const YELLOW: [f32; 4] = [1.0, 1.0, 0.0, 1.0];
pub const CYAN: [f32; 4] = [0.0, 1.0, 1.0, 1.0];
pub const MAGENTA: [f32; 4] = [1.0, 0.0, 1.0, 1.0];
pub const WHITE: [f32; 4] = [1.0; 4];
pub const BLACK: [f32; 4] = [0.0, 0.0, 0.0, 1.0];

const PALETTE: [(char, [f32; 4]); 9] = [
    ('.', NONE),
    ('R', RED),
    ('G', GREEN),
    ('B', BLUE),
    ('Y', YELLOW),
    ('C', CYAN),
    ('M', MAGENTA),
    ('W', WHITE),
    ('K', BLACK),
];

pub fn colors(picture: &str) -> Vec<[f32; 4]> {
    let color = |letter| PALETTE.iter().find(|it| it.0 == letter).expect("a color's letter").1;
    picture.chars().filter(|&letter| letter != ' ').map(color).collect()
}

/// A picture's RGBA8 texels.
pub fn pixels(picture: &str) -> Vec<[u8; 4]> {
    colors(picture).into_iter().map(unorm8).collect()
}

pub fn unorm8(color: [f32; 4]) -> [u8; 4] {
    color.map(|channel| (channel.clamp(0.0, 1.0) * 255.0).round() as u8)
}

/// The sRGB transfer function of IEC 61966-2-1.
pub fn srgb_to_linear(encoded: f32) -> f32 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

/// Bytes that repeat at no power of two, none of them zero.
pub fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index % 251 + 1) as u8).collect()
}

#[track_caller]
pub fn values<T: Pod>(readback: &Readback) -> Vec<T> {
    readback.wait().unwrap().chunks(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
}

/// Starts a pass on a target that is cleared to transparent black.
pub fn cleared<'a>(commands: &'a mut CommandBuffer, target: &Texture) -> RenderPass<'a> {
    commands.render_pass(&[ColorTarget::clear(target, Color::TRANSPARENT)], None)
}

#[track_caller]
pub fn assert_pixels(actual: &[[u8; 4]], picture: &str) {
    let spell = |pixel: &[u8; 4]| match PALETTE.iter().find(|it| unorm8(it.1) == *pixel) {
        Some((letter, _)) => letter.to_string(),
        None => format!("{pixel:?}"),
    };
    let rows = actual.chunks(picture.find(' ').unwrap_or(picture.len()));
    let rows: Vec<String> = rows.map(|row| row.iter().map(spell).collect()).collect();
    assert_eq!(rows.join(" "), picture);
}

#[track_caller]
pub fn assert_near<T: Copy + Debug + Into<f64>>(actual: &[T], expected: &[T], tolerance: f64) {
    assert!(is_near(actual, expected, tolerance), "{actual:?} is not near {expected:?}");
}

pub fn is_near<T: Copy + Into<f64>>(actual: &[T], expected: &[T], tolerance: f64) -> bool {
    actual.len() == expected.len()
        && actual.iter().zip(expected).all(|(&a, &b)| (a.into() - b.into()).abs() <= tolerance)
}

impl Gpu {
    /// An RGBA8 texture to sample and draw to, which holds a picture.
    pub fn picture(&self, picture: &str) -> Texture {
        let rows: Vec<&str> = picture.split(' ').collect();
        let desc = TextureDesc::color_target(RGBA, rows[0].len() as u32, rows.len() as u32);
        self.texture_with(desc.label("picture"), &pixels(picture))
    }

    /// For what clears and copies have produced.
    #[track_caller]
    pub fn assert_holds<'a>(&self, region: impl Into<TextureRegion<'a>>, picture: &str) {
        let actual = self.texels(region);
        if self.executes() {
            assert_pixels(&actual, picture);
        }
    }

    /// For what shaders have produced.
    #[track_caller]
    pub fn assert_drawn<'a>(&self, region: impl Into<TextureRegion<'a>>, picture: &str) {
        let actual = self.texels(region);
        if self.runs_shaders() {
            assert_pixels(&actual, picture);
        }
    }

    /// `assert_eq!` for what shaders have produced.
    #[track_caller]
    pub fn assert_shaded<A: PartialEq<B> + Debug, B: Debug>(&self, actual: A, expected: B) {
        if self.runs_shaders() {
            assert_eq!(actual, expected);
        }
    }

    /// [`assert_near`] for what shaders have produced.
    #[track_caller]
    pub fn assert_shaded_near<T: Copy + Debug + Into<f64>>(
        &self,
        actual: &[T],
        expected: &[T],
        tolerance: f64,
    ) {
        if self.runs_shaders() {
            assert_near(actual, expected, tolerance);
        }
    }
}
