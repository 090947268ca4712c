//! All that differs between platforms. `unix` and `windows` offer the same items.

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

pub use platform::{
    Group, IDS_PER_COMMAND, changed, copy_link, create_private_folder, discard_rest, is_running,
    is_unsupported, mode, path_from, set_mode, set_time, shell, shell_for_script, signal_of,
    symlink, symlink_folder,
};

/// macOS ships GNU make 3.81.
pub const MAKE_SEES_WHOLE_SECONDS: bool = cfg!(target_os = "macos");
