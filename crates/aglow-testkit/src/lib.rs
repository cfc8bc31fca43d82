//! Display servers, drivers and oracles for Aglow's tests.
