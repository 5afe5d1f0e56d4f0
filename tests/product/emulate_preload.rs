//! Not a module of the tests: it is built as a library and preloaded into the program under test.
//!
//! It answers the ioctls of two kinds of hardware that a test cannot have.
//!
//! - With `LATENCY_TIMER_FILE` set, a tty has the latency timer of an FTDI bridge. As in Linux's `ftdi_sio`,
//!   the low-latency flag means 1 ms, and its absence 16 ms. The timer is kept in that file, which
//!   `faceplate emulate --bridge FILE` follows.
//! - With `SMBUS_ONLY` set, any file says that it is an I²C adapter which can do only SMBus.

use std::ffi::{CStr, c_char, c_int, c_ulong, c_void};
use std::{env, fs};

const RTLD_NEXT: isize = -1;
const TIOCGSERIAL: c_ulong = 0x541e;
const TIOCSSERIAL: c_ulong = 0x541f;
const I2C_FUNCS: c_ulong = 0x0705;
/// SMBus's quick, byte, word and block transfers. The lowest bit would be plain I²C.
const SMBUS_FUNCTIONS: c_ulong = 0x037f_0000;
const ASYNC_LOW_LATENCY: c_int = 1 << 13;

/// The start of Linux's `serial_struct`.
#[repr(C)]
#[derive(Default)]
struct SerialSettings {
    kind: c_int,
    line: c_int,
    port: c_int,
    irq: c_int,
    flags: c_int,
}

type Ioctl = unsafe extern "C" fn(c_int, c_ulong, *mut c_void) -> c_int;

unsafe extern "C" {
    fn dlsym(handle: isize, name: *const c_char) -> *mut c_void;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ioctl(fd: c_int, request: c_ulong, argument: *mut c_void) -> c_int {
    const NAME: &CStr = c"ioctl";
    if request == I2C_FUNCS && env::var_os("SMBUS_ONLY").is_some() {
        // SAFETY: the argument of this request points to an `unsigned long`.
        unsafe { argument.cast::<c_ulong>().write(SMBUS_FUNCTIONS) };
        return 0;
    }
    if matches!(request, TIOCGSERIAL | TIOCSSERIAL)
        && let Some(file) = env::var_os("LATENCY_TIMER_FILE")
    {
        let settings = argument.cast::<SerialSettings>();
        if request == TIOCGSERIAL {
            let is_low = fs::read_to_string(file).is_ok_and(|text| text.trim() == "1");
            let flags = if is_low { ASYNC_LOW_LATENCY } else { 0 };
            // SAFETY: the argument of this request points to a `serial_struct`.
            unsafe {
                settings.write(SerialSettings {
                    flags,
                    ..SerialSettings::default()
                })
            };
            return 0;
        }
        // SAFETY: the argument of this request points to a `serial_struct`.
        let is_low = unsafe { (*settings).flags } & ASYNC_LOW_LATENCY != 0;
        let written = fs::write(file, if is_low { "1\n" } else { "16\n" });
        return if written.is_ok() { 0 } else { -1 };
    }
    // SAFETY: the next `ioctl` is the C library's, and gets the arguments as they came.
    unsafe {
        let real: Ioctl = std::mem::transmute(dlsym(RTLD_NEXT, NAME.as_ptr()));
        real(fd, request, argument)
    }
}
