//! Colour maps of a 2D flow.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, VPos};
use rarefy::Mesh;

use super::axes::{Scale, Viewport};
use super::canvas::{Area, DrawResult, text_style};
use super::streamlines;
use crate::output::table::{Column, Row};

/// The longer side of a map, in pixels.
const MAP_SIZE: f64 = 520.0;
/// A domain that is more slender than this is drawn wider than it is.
const MAX_ASPECT: f64 = 4.0;
const MAP_CORNER: (i32, i32) = (90, 36);
const SPEED: &str = "speed and streamlines";

fn map_size(mesh: &Mesh) -> (i32, i32) {
    let [width, height] = [0, 1].map(|axis| mesh.edges(axis)[mesh.cells()[axis]] - mesh.edges(axis)[0]);
    let aspect = (width / height).clamp(1.0 / MAX_ASPECT, MAX_ASPECT);
    ((MAP_SIZE * aspect.min(1.0)) as i32, (MAP_SIZE / aspect.max(1.0)) as i32)
}

/// The height of two rows of maps with their labels.
pub fn height(mesh: &Mesh) -> u32 {
    2 * (map_size(mesh).1 + MAP_CORNER.1 + 54) as u32
}

pub fn draw(body: &Area, mesh: &Mesh, rows: &[Row]) -> DrawResult {
    let quantities: [Column; 4] = [
        ("density", |row| row.density),
        (SPEED, Row::speed),
        ("temperature", |row| row.temperature),
        ("pressure", |row| row.pressure),
    ];
    let scales = [0, 1].map(|axis| Scale::linear(mesh.edges(axis).iter().copied()));
    let viewport = Viewport { corner: MAP_CORNER, size: map_size(mesh), scales };
    let (x, y, width) = (mesh.edges(0), mesh.edges(1), mesh.cells()[0]);
    for (panel, (name, value)) in body.split_evenly((2, 2)).iter().zip(quantities) {
        let scale = if name == SPEED {
            Scale::linear(rows.iter().map(value))
        } else {
            Scale::fitting(rows.iter().map(value))
        };
        for (cell, row) in rows.iter().enumerate() {
            let (i, j) = (cell % width, cell / width);
            let corners = [viewport.pixel([x[i], y[j + 1]]), viewport.pixel([x[i + 1], y[j]])];
            panel.draw(&Rectangle::new(corners, colour(scale.fraction(value(row))).filled()))?;
        }
        if name == SPEED {
            streamlines::draw(panel, &viewport, mesh, rows)?;
        }
        viewport.draw_axes(panel, Some("y"))?;
        panel.draw_text(
            name,
            &text_style(20, HPos::Center, VPos::Top),
            (viewport.corner.0 + viewport.size.0 / 2, 10),
        )?;
        draw_colour_bar(panel, &viewport, scale)?;
    }
    Ok(())
}

fn colour(fraction: f64) -> RGBColor {
    if fraction.is_nan() { RED } else { ViridisRGB::get_color(fraction) }
}

fn draw_colour_bar(panel: &Area, map: &Viewport, scale: Scale) -> DrawResult {
    let bar = Viewport {
        corner: (map.corner.0 + map.size.0 + 14, map.corner.1),
        size: (16, map.size.1),
        scales: [scale; 2],
    };
    for down in 0..=bar.size.1 {
        let (x, y) = (bar.corner.0, bar.corner.1 + down);
        let shade = colour(1.0 - f64::from(down) / f64::from(bar.size.1));
        panel.draw(&PathElement::new([(x, y), (x + bar.size.0, y)], shade))?;
    }
    bar.draw_vertical_ticks(panel, true)
}
