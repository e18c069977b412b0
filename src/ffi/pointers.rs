//! All that follows a pointer from C: structs, arrays, texts, views and callbacks.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_void};
use std::ptr::NonNull;
use std::sync::{Arc, Mutex};

use ndarray::{ArrayViewMut4, Axis, ShapeBuilder};

use super::barrier::rarefy_solver;
use super::float_environment::Environment;
use super::layout::Layout;
use super::types::*;
use crate::error::{Result, fail, require};
use crate::gas::CollisionTime;
use crate::host::StateView;
use crate::link::lock;

/// No release will have a larger struct, so a larger size field was never set.
const MAX_STRUCT_BYTES: i64 = 4096;

/// A struct of plain numbers and pointers that begins with its size.
pub(super) trait Versioned: Copy {}
impl Versioned for rarefy_config {}
impl Versioned for rarefy_view {}
impl Versioned for rarefy_faces {}
impl Versioned for rarefy_communicator {}
impl Versioned for rarefy_host {}
impl Versioned for rarefy_boundary {}
impl Versioned for rarefy_info {}

/// The C side of one call. To hold one is to have its word for the pointers that came with the call;
/// what is borrowed from it cannot outlive the call.
pub(super) struct Caller {
    /// The host's floating-point environment.
    pub environment: Cell<Environment>,
}

fn check_pointer<T>(pointer: *const T, name: &str) -> Result<()> {
    require!(!pointer.is_null(), Input, "{name} is a null pointer");
    require!(pointer.is_aligned(), Input, "{name} is not aligned to {} bytes", align_of::<T>());
    Ok(())
}

/// The start and length of an array. One without elements needs no pointer.
fn check_array<T>(pointer: *const T, count: i64, name: &str) -> Result<(*mut T, usize)> {
    let most = isize::MAX as usize / size_of::<T>();
    let Some(length) = usize::try_from(count).ok().filter(|&length| length <= most) else {
        fail!(Input, "{name} cannot have {count} elements");
    };
    if length == 0 {
        return Ok((NonNull::dangling().as_ptr(), 0));
    }
    check_pointer(pointer, name)?;
    Ok((pointer.cast_mut(), length))
}

impl Caller {
    /// # Safety
    /// Every pointer given to a method is null, or valid for what the header says of it.
    pub unsafe fn vouches() -> Self {
        Self { environment: Cell::new(Environment::current()) }
    }

    pub fn solver(&self, solver: *const rarefy_solver) -> Option<&rarefy_solver> {
        // SAFETY: vouched for: it came from `rarefy_create`.
        unsafe { solver.as_ref() }
    }

    pub fn free(self, solver: *mut rarefy_solver) {
        // SAFETY: vouched for: `rarefy_create` boxed it. Taking `self` ends every borrow of it.
        drop(unsafe { Box::from_raw(solver) });
    }

    /// Where to put a result. Taken before the work, so that a null pointer changes nothing.
    pub fn output<T>(&self, pointer: *mut T, name: &str) -> Result<&Cell<T>> {
        check_pointer(pointer, name)?;
        // SAFETY: vouched for, and checked. A `Cell<T>` has the layout of `T`.
        Ok(unsafe { &*pointer.cast() })
    }

    pub fn array<T>(&self, pointer: *const T, count: i64, name: &str) -> Result<&[T]> {
        let (start, length) = check_array(pointer, count, name)?;
        // SAFETY: vouched for, and checked.
        Ok(unsafe { std::slice::from_raw_parts(start, length) })
    }

    /// Fills the host's array, which must have room for all of `values`.
    pub fn fill<T>(
        &self,
        pointer: *mut T,
        capacity: i64,
        name: &str,
        values: impl ExactSizeIterator<Item = T>,
    ) -> Result<()> {
        let ((start, room), needed) = (check_array(pointer, capacity, name)?, values.len());
        require!(room >= needed, Input, "{name} has room for {room} elements, but {needed} are needed");
        for (index, value) in (0..room).zip(values) {
            // SAFETY: vouched for, and within the array.
            unsafe { start.add(index).write(value) };
        }
        Ok(())
    }

    pub fn text(&self, pointer: *const c_char, name: &str) -> Result<&CStr> {
        check_pointer(pointer, name)?;
        // SAFETY: vouched for: it ends in a zero.
        Ok(unsafe { CStr::from_ptr(pointer) })
    }

    /// The bytes by which a struct is longer than this release knows it.
    fn surplus<T: Versioned>(&self, pointer: *const T, name: &str) -> Result<usize> {
        check_pointer(pointer, name)?;
        // SAFETY: vouched for, and checked; every such struct begins with its size.
        let size = unsafe { pointer.cast::<i64>().read() };
        let known = size_of::<T>();
        let plausible = (known as i64..=MAX_STRUCT_BYTES).contains(&size);
        require!(plausible, Input, "the size field of {name} is {size}; set it to its sizeof, {known}");
        Ok(size as usize - known)
    }

    /// Copies a struct in. One from a newer header is accepted while its new fields are zero.
    pub fn read<T: Versioned>(&self, pointer: *const T, name: &str) -> Result<T> {
        let surplus = self.surplus(pointer, name)?;
        let unknown = self.array(pointer.wrapping_add(1).cast::<u8>(), surplus as i64, name)?;
        let unused = unknown.iter().all(|&byte| byte == 0);
        require!(unused, Input, "{name} sets fields that this library is too old to know");
        // SAFETY: vouched for; it is at least as long as `T`, for which any bits are valid.
        Ok(unsafe { pointer.read() })
    }

    /// Copies a struct out. Its size field stays, and fields of a newer header become zero.
    pub fn write<T: Versioned>(&self, pointer: *mut T, name: &str, value: T) -> Result<()> {
        let surplus = self.surplus(pointer, name)?;
        // SAFETY: vouched for, to the length that its size field gives.
        unsafe {
            pointer.write(value);
            pointer.cast::<i64>().write((size_of::<T>() + surplus) as i64);
            pointer.add(1).cast::<u8>().write_bytes(0, surplus);
        }
        Ok(())
    }

    /// A host's arrays of the given shape. A block without cells needs none.
    pub fn view(&self, pointer: *const rarefy_view, shape: [usize; 4], name: &str) -> Result<StateView<'_>> {
        if shape.contains(&0) {
            return StateView::packed(&mut [], shape);
        }
        let view = self.read(pointer, name)?;
        let layout = Layout::of(&view, shape, name)?;
        let array = |first: *mut f64| {
            let strided = shape.strides(layout.strides.map(isize::unsigned_abs));
            // SAFETY: vouched for. `Layout` has checked the pointers, and that the elements are distinct.
            let mut array = unsafe { ArrayViewMut4::from_shape_ptr(strided, first.offset(layout.lowest)) };
            for axis in (0..4).filter(|&axis| layout.strides[axis] < 0) {
                array.invert_axis(Axis(axis));
            }
            array
        };
        let momentum = view.momentum.map(|first| (!first.is_null()).then(|| array(first)));
        Ok(StateView::new(array(view.density), momentum, array(view.energy)))
    }

    /// Runs a callback in the host's floating-point environment.
    fn call(&self, name: &str, callback: impl FnOnce() -> Option<i32>) -> Result<()> {
        let mut environment = self.environment.get();
        let code = environment.lend(callback);
        self.environment.set(environment);
        match code {
            Some(0) => Ok(()),
            Some(code) => fail!(Host, "the callback {name} returned {code}"),
            None => fail!(Input, "{name} is a null pointer"),
        }
    }

    pub fn advance(&self, host: &rarefy_host, time: f64, dt: f64) -> Result<()> {
        // SAFETY: vouched for, with its context.
        self.call("host.advance", || host.advance.map(|advance| unsafe { advance(host.context, time, dt) }))
    }

    pub fn rhs(&self, host: &rarefy_host, time: f64) -> Result<()> {
        // SAFETY: vouched for, with its context.
        self.call("host.rhs", || host.rhs.map(|rhs| unsafe { rhs(host.context, time) }))
    }

    pub fn exchange(&self, link: &rarefy_communicator, faces: &rarefy_faces) -> Result<()> {
        // SAFETY: vouched for, with its context; the buffers outlive the call.
        let run = || link.exchange.map(|exchange| unsafe { exchange(link.context, faces) });
        self.call("communicator.exchange", run)
    }

    pub fn reduce_max(&self, link: &rarefy_communicator, values: &mut [f64]) -> Result<()> {
        let (start, count) = (values.as_mut_ptr(), values.len() as i64);
        // SAFETY: vouched for, with its context; the values outlive the call.
        let run = || link.reduce_max.map(|reduce| unsafe { reduce(link.context, start, count) });
        self.call("communicator.reduce_max", run)
    }

    /// The host's collision function, to be run in whichever `environment` the host has at the time.
    pub fn collision_function(
        &self,
        config: &rarefy_config,
        gas_constant: f64,
        environment: Arc<Mutex<Environment>>,
    ) -> Option<CollisionTime> {
        let (function, context) = (config.collision_function?, config.collision_context.expose_provenance());
        Some(CollisionTime::Function(Arc::new(move |[x, y], gas| {
            let context = std::ptr::with_exposed_provenance_mut::<c_void>(context);
            let (position, pressure) = ([x, y, 0.0], gas.density * gas_constant * gas.temperature);
            // SAFETY: the header asks that both stay valid until `rarefy_destroy`, on any thread.
            let run =
                || unsafe { function(context, position.as_ptr(), gas.density, gas.temperature, pressure) };
            lock(&environment).lend(run)
        })))
    }
}
