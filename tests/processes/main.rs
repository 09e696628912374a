//! Real processes on loopback, one scenario a module.

#![cfg(test)]

mod support;
