//! The sizes past which the compiler takes another way.

/// Ordinary programs stay below most size thresholds, so tests make them all tiny to reach the code behind them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Thresholds {
    #[default]
    Usual,
    Tiny,
}

impl Thresholds {
    pub fn pick<T>(self, usual: T, tiny: T) -> T {
        if self == Self::Usual { usual } else { tiny }
    }

    /// The base fact `tiny_thresholds`.
    pub fn fact(self) -> Vec<()> {
        self.pick(Vec::new(), vec![()])
    }
}
