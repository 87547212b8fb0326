//! Comparing what Rhenium drew with what stock SDL drew.

use std::collections::HashSet;
use std::path::Path;

use image::RgbImage;

use crate::Result;

fn load(path: &Path) -> Result<RgbImage> {
    Ok(image::open(path).map_err(|cause| format!("{}: {cause}", path.display()))?.into_rgb8())
}

pub fn count_colors(path: &Path) -> Result<usize> {
    Ok(load(path)?.pixels().collect::<HashSet<_>>().len())
}

/// Fails if a channel of any pixel differs by more than `tolerance`.
pub fn compare(ours: &Path, stock: &Path, tolerance: u8) -> Result {
    let both = format!("{} and {}", ours.display(), stock.display());
    if std::fs::read(ours)? == std::fs::read(stock)? {
        return Ok(());
    }
    let (ours, stock) = (load(ours)?, load(stock)?);
    if ours.dimensions() != stock.dimensions() {
        return Err(format!("{both} differ in size").into());
    }
    let pairs = ours.enumerate_pixels().zip(stock.pixels());
    let outliers = Vec::from_iter(pairs.filter(|((.., ours), stock)| {
        (0..3).any(|channel| ours[channel].abs_diff(stock[channel]) > tolerance)
    }));
    if outliers.is_empty() {
        return Ok(());
    }
    let (count, ((x, y, ours), stock)) = (outliers.len(), outliers[0]);
    Err(format!("{both} differ in {count} pixels; at {x}, {y}: {:?} and {:?}", ours.0, stock.0)
        .into())
}
