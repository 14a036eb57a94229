mod engines;
mod faults;
