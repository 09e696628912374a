//! Live progress: measured by a [`Meter`], shown by a [`Screen`].

mod meter;
mod pace;
mod screen;
mod stderr;

pub(crate) use meter::{Meter, Status};
pub(crate) use screen::Screen;
pub(crate) use stderr::Stderr;
