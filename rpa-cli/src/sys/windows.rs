//! Windows. The items are described in `unix`.

use std::process::Child;

use super::Holder;

pub struct Terminal;

impl Terminal {
    pub fn open() -> Self {
        Self
    }

    pub fn holder(&self) -> Holder {
        Holder::Us
    }

    pub fn would_stop_us(&self) -> bool {
        false
    }

    pub fn write(&self, _text: &str) {}
}

pub fn can_draw_without_term() -> bool {
    std::env::var_os("WT_SESSION").is_some()
}

pub fn guard_screen(_erasure: &str) -> Option<Child> {
    None
}

pub fn hang_up_signal() -> Option<i32> {
    None
}
