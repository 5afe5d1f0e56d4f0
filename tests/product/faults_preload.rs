//! Not a module of the tests: `faults_panic.rs` builds it as a library and preloads it.
//!
//! Once a file `trigger` exists, these calls fail in the thread that `FAILING_THREAD` names. Rust's clock and
//! sleep, and signal-hook's wait, panic on that.

use std::ffi::{CStr, c_char, c_int, c_void};

const RTLD_NEXT: isize = -1;
const PR_GET_NAME: c_int = 16;
const EINVAL: c_int = 22;

unsafe extern "C" {
    fn dlsym(handle: isize, name: *const c_char) -> *mut c_void;
    fn getenv(name: *const c_char) -> *const c_char;
    fn access(path: *const c_char, mode: c_int) -> c_int;
    fn prctl(option: c_int, ...) -> c_int;
    fn __errno_location() -> *mut c_int;
}

fn fails() -> bool {
    let mut name = [0 as c_char; 16];
    // SAFETY: a thread's name has 16 bytes with its terminator, and the other strings are terminated too.
    unsafe {
        prctl(PR_GET_NAME, name.as_mut_ptr());
        let wanted = getenv(c"FAILING_THREAD".as_ptr());
        let is_named = !wanted.is_null() && CStr::from_ptr(wanted) == CStr::from_ptr(name.as_ptr());
        let fails = is_named && access(c"trigger".as_ptr(), 0) == 0;
        if fails {
            *__errno_location() = EINVAL;
        }
        fails
    }
}

macro_rules! failing {
    ($($name:ident($($argument:ident),*) -> $result:ty = $failure:expr;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: usize),*) -> $result {
            if fails() {
                return $failure;
            }
            // SAFETY: every argument is an integer or a pointer, and goes on as it came.
            unsafe {
                let real: unsafe extern "C" fn($($argument: usize),*) -> $result =
                    std::mem::transmute(dlsym(RTLD_NEXT, concat!(stringify!($name), "\0").as_ptr().cast()));
                real($($argument),*)
            }
        }
    )*};
}

failing! {
    clock_gettime(clock, time) -> c_int = -1;
    nanosleep(time, left) -> c_int = -1;
    clock_nanosleep(clock, flags, time, left) -> c_int = EINVAL;
    recv(socket, buffer, length, flags) -> isize = -1;
}
