//! `--before` and `--after`.

use crate::optimise::Moment;

#[derive(clap::Args)]
#[group(id = "moment", multiple = false)]
pub struct MomentOptions {
    /// Look at the code just before this pass; NAME.2 is its second place in the pipeline
    #[arg(long, value_name = "NAME")]
    before: Option<String>,
    /// Look at the code just after this pass
    #[arg(long, value_name = "NAME")]
    after: Option<String>,
}

impl MomentOptions {
    pub fn moment(self) -> Option<Moment> {
        self.before.map(Moment::Before).or(self.after.map(Moment::After))
    }
}
