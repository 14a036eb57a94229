mod engines;
mod faults;
mod firings;
mod order;
