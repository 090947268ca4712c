//! What can be checked of a pointer from C.

use std::ptr::NonNull;

use crate::error::{RPA_ERROR_MISALIGNED, RPA_ERROR_NULL, RPA_ERROR_SIZE, Result};

pub fn checked<T>(pointer: *const T) -> Result<NonNull<T>> {
    let pointer = NonNull::new(pointer.cast_mut()).ok_or(RPA_ERROR_NULL)?;
    if pointer.is_aligned() { Ok(pointer) } else { Err(RPA_ERROR_MISALIGNED) }
}

pub fn checked_array<T>(start: *const T, len: usize) -> Result<NonNull<[T]>> {
    if len > isize::MAX as usize / size_of::<T>() {
        return Err(RPA_ERROR_SIZE);
    }
    let start = if len == 0 { NonNull::dangling() } else { checked(start)? };
    Ok(NonNull::slice_from_raw_parts(start, len))
}

/// Zeroes an array that C may have left uninitialised, which a Rust slice must not be.
///
/// # Safety
///
/// `array` is writable, and nothing else uses it during `'a`.
pub unsafe fn zeroed<'a>(mut array: NonNull<[u32]>) -> &'a mut [u32] {
    unsafe {
        array.cast::<u32>().write_bytes(0, array.len());
        array.as_mut()
    }
}
