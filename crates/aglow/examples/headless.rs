//! Draws a triangle with no window, and prints its centre pixel.

use aglow::{Clear, Context, FormatRequest, Library, Primitive};

fn main() -> aglow::Result<()> {
    let library = Library::load()?;
    let format = library.choose_format(&FormatRequest::rgba())?;
    let mut context = Context::new(&format)?;
    let pbuffer = context.create_pbuffer((64, 64))?;
    context.attach_pbuffer(&pbuffer)?;

    context.clear(Clear::color([0.0, 0.0, 0.0, 1.0]))?;
    context.set_color([1.0, 0.6, 0.0, 1.0]);
    let mut triangle = context.begin(Primitive::Triangles)?;
    triangle.vertex([-1.0, -1.0, 0.0]).vertex([1.0, -1.0, 0.0]).vertex([0.0, 1.0, 0.0]);
    triangle.end()?;

    let centre = context.screenshot()?.rgba8(32, 32).unwrap_or_default();
    println!("centre pixel: {centre:?}");
    Ok(())
}
