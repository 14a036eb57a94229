//! Turning a panic into an internal error that says where it happened.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};

use crate::base::diagnostic::{Diagnostic, Kind, Result};

/// The front end and translation recurse over the program. `syntax` limits its depth to what fits in this.
const STACK_BYTES: usize = 256 << 20;

thread_local! {
    static LOCATION: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Keeps panics off standard error, since each is reported as an internal error.
pub fn quiet_panics() {
    panic::set_hook(Box::new(|info| LOCATION.set(info.location().map(|at| format!(" ({at})")).unwrap_or_default())));
}

/// Runs `work`. If it panics, `place` says what the compiler was doing.
pub fn guard<T>(work: impl FnOnce() -> Result<T>, place: impl FnOnce() -> String) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        let message = format!("internal error {}: {}{}", place(), text.unwrap_or("a panic"), LOCATION.take());
        Err(Diagnostic::new(Kind::Internal, message)
            .help("this is a bug in tigerc, or a rule given with --rules is unsound")
            .into())
    })
}

pub fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || guard(work, || "in the driver".into()));
        let thread =
            thread.map_err(|error| Diagnostic::failure(format!("cannot start the compiler's thread: {error}")))?;
        thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_an_internal_error_that_names_its_place() {
        let errors = guard::<()>(|| panic!("no luck"), || "in stage `select`, function `f`".into()).unwrap_err();
        assert_eq!(errors.status(), 70);
        assert!(errors.0[0].message.starts_with("internal error in stage `select`, function `f`: no luck"));
    }
}
