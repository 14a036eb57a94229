//! A checker's objection.

use crate::base::ids::Site;

/// What broke, and where in the source.
#[derive(Debug)]
pub struct Fault {
    pub site: Site,
    pub message: String,
}

pub type Verdict<T = ()> = std::result::Result<T, Fault>;

/// Gives a fault at a site unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $site:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::verify::fault::Fault { site: $site, message: format!($($message)+) });
        }
    };
}
pub(super) use ensure;
