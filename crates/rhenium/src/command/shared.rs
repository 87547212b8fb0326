//! The methods that a command buffer and its passes have in common.
//!
//! They are macros because a shared `DerefMut` target would let safe code swap two passes' insides.

use bytemuck::NoUninit;

/// Plain data: a value or a slice of values that [`bytemuck`] can see as bytes.
pub trait AsBytes {
    /// The bytes.
    fn as_bytes(&self) -> &[u8];
}

impl<T: NoUninit> AsBytes for T {
    #[inline(always)]
    fn as_bytes(&self) -> &[u8] {
        bytemuck::bytes_of(self)
    }
}

impl<T: NoUninit> AsBytes for [T] {
    #[inline(always)]
    fn as_bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}

macro_rules! push_method {
    ($name:ident, $point:ident, $set:literal, $stage:literal) => {
        #[doc = concat!("Gives data to the ", $stage, " shader's uniform block at set ", $set, ", binding `slot`")]
        /// (0 to 3), which is SDL's convention.
        ///
        /// The data is copied, and lasts until the next push to the slot or the end of the command
        /// buffer. It can be up to 16 KiB. What it leaves of the block reads as zero.
        #[inline]
        pub fn $name(&mut self, slot: u32, data: &(impl $crate::AsBytes + ?Sized)) {
            self.recorder().record(stringify!($name), |recorder| {
                ensure_hot!(slot < 4, LimitExceeded, "uniform slots are numbered from 0 to 3, not {slot}");
                recorder.push_uniforms($crate::command::slots::Point::$point, $set, slot, data.as_bytes())
            });
        }
    };
}

/// For a type with `fn recorder(&mut self) -> &mut Recorder` and `fn core(&self) -> &Arc<Core>`.
macro_rules! methods_of_any_pass {
    () => {
        push_method!(push_vertex_uniforms, Graphics, 1, "vertex");
        push_method!(push_fragment_uniforms, Graphics, 3, "fragment");
        push_method!(push_compute_uniforms, Compute, 2, "compute");

        /// Starts a named group of commands, for graphics debuggers. Groups nest, and those still
        /// open end with the command buffer.
        pub fn push_debug_group(&mut self, label: &str) {
            self.recorder().record("push_debug_group", |recorder| recorder.push_debug_group(label));
        }

        /// Ends the innermost debug group.
        pub fn pop_debug_group(&mut self) {
            self.recorder().record("pop_debug_group", |recorder| recorder.pop_debug_group());
        }

        /// Marks this point for graphics debuggers.
        pub fn insert_debug_label(&mut self, label: &str) {
            self.recorder()
                .record("insert_debug_label", |recorder| recorder.insert_debug_label(label));
        }

        /// The GPU's clock once everything before this point is done. Only the difference between
        /// two means anything. Needs [`Features::TIMESTAMPS`](crate::Features::TIMESTAMPS).
        /// If the driver says that its clock was disturbed meanwhile, as by a change of power
        /// source, the result is an error of kind [`Driver`](crate::ErrorKind::Driver).
        pub fn timestamp(&mut self) -> $crate::Readback<std::time::Duration> {
            let (promise, readback) = $crate::Readback::duration(self.core());
            self.recorder().record_promised("timestamp", promise, |recorder| recorder.timestamp());
            readback
        }

        /// The first error of the command buffer so far, which is what `submit` will return.
        /// In a pass that is being [skipped](crate::OnMistake::SkipCommand), it is why.
        pub fn error(&self) -> Option<&$crate::Error> {
            self.recorder_ref().error.as_ref()
        }
    };
}

/// For the passes that run shaders. `$point` is the bind point that they use.
macro_rules! methods_of_shader_pass {
    ($point:ident) => {
        /// Binds a resource to the shaders' `set` and `binding`, until the end of the pass.
        ///
        /// It may come before or after the pipeline, and need not be used. It is checked against
        /// the shaders when a command uses it.
        #[inline(always)]
        pub fn bind<'r>(
            &mut self,
            set: u32,
            binding: u32,
            resource: impl Into<$crate::BindingResource<'r>>,
        ) {
            self.bind_element(set, binding, 0, resource);
        }

        /// Binds a resource to one element of an array of resources.
        #[inline(always)]
        pub fn bind_element<'r>(
            &mut self,
            set: u32,
            binding: u32,
            element: u32,
            resource: impl Into<$crate::BindingResource<'r>>,
        ) {
            let (point, resource) = ($crate::command::slots::Point::$point, resource.into());
            self.recorder().record(
                "bind",
                #[inline(always)]
                |recorder| recorder.bind(point, set, binding, element, resource),
            );
        }

        /// Binds every member of `members` in `set`. Bindings that it lacks stay as they are.
        #[inline]
        pub fn bind_set(&mut self, set: u32, members: &$crate::BindingSet) {
            self.bind_set_with_offsets(set, members, &[]);
        }

        /// Like [`bind_set`](Self::bind_set), with the buffers at some bindings moved forward:
        /// each pair is a binding and a number of bytes. For a uniform buffer this is nearly free.
        pub fn bind_set_with_offsets(
            &mut self,
            set: u32,
            members: &$crate::BindingSet,
            offsets: &[(u32, u64)],
        ) {
            let point = $crate::command::slots::Point::$point;
            self.recorder()
                .record("bind_set", |recorder| recorder.bind_set(point, set, members, offsets));
        }

        /// Gives data to the uniform block at any `set` and `binding`, in the way of
        /// [`push_vertex_uniforms`](Self::push_vertex_uniforms).
        #[inline]
        pub fn push_uniforms(
            &mut self,
            set: u32,
            binding: u32,
            data: &(impl $crate::AsBytes + ?Sized),
        ) {
            let point = $crate::command::slots::Point::$point;
            self.recorder().record("push_uniforms", |recorder| {
                recorder.push_uniforms(point, set, binding, data.as_bytes())
            });
        }

        /// Sets the push constants from byte `offset` on, within the first 128. They last for the
        /// command buffer, and those never set read as zero.
        #[inline]
        pub fn set_push_constants(&mut self, offset: u32, data: &(impl $crate::AsBytes + ?Sized)) {
            let point = $crate::command::slots::Point::$point;
            self.recorder().record("set_push_constants", |recorder| {
                recorder.slots[point].set_push_constants(offset, data.as_bytes())
            });
        }
    };
}

macro_rules! record_native_method {
    () => {
        /// Lets `record` add native commands at this point. The resources in `uses` are kept alive
        /// for them, and every resource that the pass does not write is [resting](crate::native).
        ///
        /// Afterwards the pipeline, vertex and index buffers, viewport, scissor and other dynamic
        /// state are as at the start of a pass. If the command buffer has failed, `record` is not
        /// called.
        ///
        /// # Safety
        ///
        /// The native commands must be valid here, must not begin or end the command buffer or a
        /// pass, and must leave every resource resting with its writes visible.
        pub unsafe fn record_native(
            &mut self,
            uses: &[$crate::BindingResource<'_>],
            record: impl FnOnce($crate::native::NativeCommands),
        ) {
            let mut record = Some(record);
            let mut once = |commands| record.take().map_or((), |record| record(commands));
            self.recorder().record("record_native", |recorder| {
                recorder.prepare_for_native(uses)?;
                // SAFETY: the caller vouches for the commands.
                unsafe { recorder.encoder.record_native(&mut once) };
                Ok(())
            });
        }
    };
}

/// Declares a pass: a borrow of a command buffer that ends the pass when it is dropped.
macro_rules! pass_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        pub struct $name<'a> {
            pub(super) recorder: &'a mut $crate::command::Recorder,
            pub(super) core: &'a std::sync::Arc<$crate::device::Core>,
        }

        impl $name<'_> {
            #[inline(always)]
            fn recorder(&mut self) -> &mut $crate::command::Recorder {
                self.recorder
            }

            fn recorder_ref(&self) -> &$crate::command::Recorder {
                self.recorder
            }

            fn core(&self) -> &std::sync::Arc<$crate::device::Core> {
                self.core
            }

            methods_of_any_pass!();
        }

        impl Drop for $name<'_> {
            fn drop(&mut self) {
                self.recorder.end_pass();
            }
        }

        impl std::fmt::Debug for $name<'_> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).field("error", &self.error()).finish_non_exhaustive()
            }
        }
    };
}
