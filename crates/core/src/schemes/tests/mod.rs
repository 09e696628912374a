//! Tests of whole runs that compare the schemes.

mod baselines;
mod lock_step;
mod quiet;
