mod engines;
mod faults;
mod firings;
mod indirect;
mod order;
