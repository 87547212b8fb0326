//! Faults of particular drivers and layers, each with its evidence and its workaround.
//!
//! Those without one are listed in the conformance suite's `harness/faults.rs`.

use std::ops::Range;

use ash::vk;

use super::adapter::Physical;
use super::encoder::Encoder;
use super::extensions::Extensions;
use super::{Buffer, convert};
use crate::backend::{BufferInfo, Memory};
use crate::{BufferUsage, IndexFormat, Result};

/// Its vendor and device.
const SWIFTSHADER: (u32, u32) = (0x1AE0, 0xC0DE);

/// Intel's drivers for Windows before 31.0.101.2115 draw wrongly with `VK_EXT_robustness2`, as
/// wgpu's issue 4599 reports.
pub(super) fn breaks_with_robustness_2(
    device: &vk::PhysicalDeviceProperties,
    on_windows: bool,
) -> bool {
    const INTEL: u32 = 0x8086;
    on_windows && device.vendor_id == INTEL && device.driver_version < (101 << 14 | 2115)
}

/// The pieces in which to fill a range of a buffer, of which the first may be empty.
///
/// wgpu's users report that NVIDIA fills the wrong bytes of a long range that does not start at a
/// multiple of 16. One more call costs too little to ask which driver this is.
pub(super) fn pieces_to_fill(bytes: Range<u64>) -> [Range<u64>; 2] {
    let is_long = bytes.end - bytes.start >= 4096;
    let split = if is_long { bytes.start.next_multiple_of(16) } else { bytes.start };
    [bytes.start..split, split..bytes.end]
}

#[derive(Clone, Copy)]
pub(super) struct Quirks {
    /// Indirect draws ignore the offset of the index buffer.
    ///
    /// On lavapipe 22.3.6, with an index buffer bound at an offset, `vkCmdDrawIndexed` reads from
    /// that offset and `vkCmdDrawIndexedIndirect` with the same arguments from byte 0.
    pub indirect_ignores_index_offset: bool,
    /// The images of a swapchain that is passed as `oldSwapchain` are never freed.
    ///
    /// On X11, SwiftShader releases their shared memory when it destroys a swapchain, but not when
    /// it retires one. Each resize then leaks, until the system has no segments left.
    pub retiring_leaks_images: bool,
    /// The validation layer takes the store of a read-only depth target to race with the pass's
    /// own sampling of it.
    ///
    /// Version 1.3.239 reports `SYNC-HAZARD-WRITE-AFTER-READ` at `vkCmdEndRenderPass`, though a
    /// store happens after the commands that access its sample.
    layer_misorders_depth_store: bool,
}

impl Quirks {
    pub(super) fn of(physical: &Physical) -> Self {
        let device = &physical.properties.core;
        let lavapipe = device.vendor_id == vk::VendorId::MESA.as_raw() as u32
            && device.device_type == vk::PhysicalDeviceType::CPU;
        // The workaround is harmless, so the bound errs on the late side.
        let old = device.driver_version < vk::make_api_version(0, 25, 0, 0);
        Self {
            indirect_ignores_index_offset: lavapipe && old,
            retiring_leaks_images: (device.vendor_id, device.device_id) == SWIFTSHADER,
            layer_misorders_depth_store: physical.instance.validating
                && !physical.extensions.contains(Extensions::STORE_OP_NONE),
        }
    }

    /// The dependency of a subpass on itself that spells the order out for the layer. Compatible
    /// passes have equal dependencies, so every pass with a depth target declares it.
    pub(super) fn before_depth_store(self, views: u32) -> Option<vk::SubpassDependency> {
        use vk::{DependencyFlags as Flags, PipelineStageFlags as Stages};
        let by_view = if views > 1 { Flags::VIEW_LOCAL } else { Flags::empty() };
        self.layer_misorders_depth_store.then(|| {
            vk::SubpassDependency::default()
                .src_stage_mask(Stages::FRAGMENT_SHADER)
                .dst_stage_mask(Stages::LATE_FRAGMENT_TESTS)
                .dependency_flags(Flags::BY_REGION | by_view)
        })
    }
}

/// The index buffer that is bound, if a quirk has to know it.
pub(super) struct OffsetIndices {
    pub buffer: vk::Buffer,
    pub range: Range<u64>,
    pub format: IndexFormat,
}

impl Encoder {
    /// Binds a copy of the indices at offset 0. A render pass must be open.
    ///
    /// A second buffer over the same memory would need an offset aligned to 64, and an earlier
    /// command may have written the indices. So this steps out of the pass to copy them, which is
    /// cheap on a software driver, and relies on that driver never discarding what a pass drew.
    #[cold]
    pub(super) unsafe fn rebase_indices(&mut self, indices: &OffsetIndices) -> Result<()> {
        let Some(targets) = self.pass.targets else { return Ok(()) };
        let size = indices.range.end - indices.range.start;
        let info = BufferInfo {
            size: size.next_multiple_of(16),
            usage: BufferUsage::INDEX,
            memory: Memory::Device,
        };
        let region = vk::BufferCopy { src_offset: indices.range.start, dst_offset: 0, size };
        // SAFETY: the range is inside a buffer that can be copied from, the copy is made between
        // two compatible passes and two barriers, and it lives until the next recording.
        unsafe {
            let origin = &mut self.targets[targets].origin;
            let resumed =
                **origin.passes[1].insert(self.device.render_pass(&origin.key.resumed())?);
            let (copy, _) = Buffer::new(&self.device, &info)?;
            let counting = self.close_occlusion();
            self.end_pass_on(&self.targets[targets]);
            self.full_barrier();
            self.raw.cmd_copy_buffer(self.commands, indices.buffer, copy.raw, &[region]);
            self.full_barrier();
            self.begin_pass_on(&self.targets[targets], resumed, &[]);
            self.raw.cmd_bind_index_buffer(
                self.commands,
                copy.raw,
                0,
                convert::index_type(indices.format),
            );
            self.index_copies.push(copy);
            if counting { self.open_occlusion(true) } else { Ok(()) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_old_intel_drivers_for_windows_go_without_robustness_2() {
        let breaks = |vendor_id, driver_version, on_windows| {
            let device =
                vk::PhysicalDeviceProperties { vendor_id, driver_version, ..Default::default() };
            breaks_with_robustness_2(&device, on_windows)
        };
        assert!(breaks(0x8086, 101 << 14 | 2114, true) && breaks(0x8086, 100 << 14 | 9805, true));
        assert!(!breaks(0x8086, 101 << 14 | 2115, true));
        assert!(!breaks(0x8086, 0, false) && !breaks(0x1002, 0, true));
    }

    #[test]
    fn a_long_fill_starts_its_bulk_at_a_multiple_of_16() {
        assert_eq!(pieces_to_fill(4..8196), [4..16, 16..8196]);
        assert_eq!(pieces_to_fill(32..8224), [32..32, 32..8224]);
        assert_eq!(pieces_to_fill(4..8), [4..4, 4..8]);
    }
}
