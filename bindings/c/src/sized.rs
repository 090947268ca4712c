//! Structs that begin with their own size, so that they can grow.

use std::ptr::NonNull;

use crate::error::{RPA_ERROR_SIZE, RPA_ERROR_UNKNOWN_OPTION, Result};
use crate::pointer::checked;

/// No struct will grow past this, so a larger size was left uninitialised.
const MAX_SIZE: usize = 1024;

/// # Safety
///
/// The type is `repr(C)`, has no padding, begins with a `u32` size, and any bytes are valid for it.
pub unsafe trait Growable: Copy {
    /// Its size when first released. Never changes, since old programs pass it for ever.
    const FIRST_SIZE: usize;
}

/// The caller's struct, which may be older or newer than `T`.
pub struct Foreign<T> {
    start: NonNull<T>,
    size: usize,
}

impl<T: Growable> Foreign<T> {
    /// # Safety
    ///
    /// `pointer` is null, misaligned, or valid for the size it states while the result lives.
    pub unsafe fn new(pointer: *const T) -> Result<Self> {
        let start = checked(pointer)?;
        let size = unsafe { start.cast::<u32>().read() } as usize;
        if !(T::FIRST_SIZE..=MAX_SIZE).contains(&size) {
            return Err(RPA_ERROR_SIZE);
        }
        Ok(Self { start, size })
    }

    /// Fields that the caller lacks are zero. Fields that only the caller has must be zero.
    pub fn read(&self) -> Result<T> {
        // SAFETY: `new` was promised `size` bytes.
        let bytes = unsafe { NonNull::slice_from_raw_parts(self.start.cast(), self.size).as_ref() };
        let (shared, newer): (&[u8], _) = bytes.split_at(self.size.min(size_of::<T>()));
        if newer.iter().any(|&byte| byte != 0) {
            return Err(RPA_ERROR_UNKNOWN_OPTION);
        }
        // SAFETY: any bytes are a `T`, and `shared` is no longer than one.
        unsafe {
            let mut value: T = std::mem::zeroed();
            (&raw mut value).cast::<u8>().copy_from(shared.as_ptr(), shared.len());
            Ok(value)
        }
    }

    /// Fills the fields that the caller has, zeroing those unknown here, and keeps its size.
    ///
    /// # Safety
    ///
    /// The struct is writable.
    pub unsafe fn write(&self, value: T) {
        let bytes = self.start.cast::<u8>().as_ptr();
        unsafe {
            bytes.write_bytes(0, self.size);
            bytes.copy_from((&raw const value).cast(), self.size.min(size_of::<T>()));
            self.start.cast::<u32>().write(self.size as u32);
        }
    }
}

/// Reads a struct of options, where null stands for all zeros.
///
/// # Safety
///
/// As for [`Foreign::new`].
pub unsafe fn read_or_zero<T: Growable>(pointer: *const T) -> Result<T> {
    match pointer.is_null() {
        // SAFETY: any bytes are a `T`.
        true => Ok(unsafe { std::mem::zeroed() }),
        false => unsafe { Foreign::new(pointer) }?.read(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A struct of a later version, which has gained its third field.
    type Grown = [u32; 3];

    unsafe impl Growable for Grown {
        const FIRST_SIZE: usize = 8;
    }

    #[test]
    fn an_old_program_is_not_read_or_written_past_its_struct() {
        let mut old_struct_and_neighbour: Grown = [8, 5, 77];
        let foreign = unsafe { Foreign::new(&raw mut old_struct_and_neighbour) }.unwrap();
        assert_eq!(foreign.read(), Ok([8, 5, 0]));
        unsafe { foreign.write([12, 6, 9]) };
        assert_eq!(old_struct_and_neighbour, [8, 6, 77]);
    }
}
