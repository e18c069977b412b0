//! The drawing area and its font.

use std::error::Error;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const FONT: &[u8] = include_bytes!("DejaVuSans-ascii.ttf");
const FONT_NAME: &str = "sans-serif";

pub type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
pub type DrawResult = Result<(), Box<dyn Error>>;

pub fn register_font() -> DrawResult {
    Ok(plotters::style::register_font(FONT_NAME, FontStyle::Normal, FONT)
        .map_err(|_| "the font is damaged")?)
}

pub fn text_style(size: u32, across: HPos, down: VPos) -> TextStyle<'static> {
    (FONT_NAME, size).into_font().color(&BLACK).pos(Pos::new(across, down))
}
