mod engines;
mod faults;
mod order;
