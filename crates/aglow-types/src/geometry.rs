//! Sizes and rectangles in pixels.

use std::fmt;

/// A width and a height in pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Size {
    /// Pixels across.
    pub width: u32,
    /// Pixels up.
    pub height: u32,
}

impl Size {
    /// A size of `width` by `height`.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// Whether it holds no pixel.
    pub const fn is_empty(self) -> bool {
        self.width == 0 || self.height == 0
    }

    /// The number of pixels.
    pub const fn area(self) -> u64 {
        self.width as u64 * self.height as u64
    }

    /// The size of mipmap `level`, when this is level 0.
    pub fn at_level(self, level: u32) -> Self {
        let shrink = |side: u32| side.checked_shr(level).unwrap_or(0).max(1);
        Self::new(shrink(self.width), shrink(self.height))
    }

    /// The number of levels in a full mipmap chain.
    pub fn level_count(self) -> u32 {
        self.width.max(self.height).max(1).ilog2() + 1
    }
}

impl From<(u32, u32)> for Size {
    fn from((width, height): (u32, u32)) -> Self {
        Self::new(width, height)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// A rectangle of pixels. As in OpenGL, the origin is at the bottom left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rect {
    /// The left edge.
    pub x: i32,
    /// The bottom edge.
    pub y: i32,
    /// Pixels across.
    pub width: u32,
    /// Pixels up.
    pub height: u32,
}

impl Rect {
    /// The rectangle whose bottom left corner is at (`x`, `y`).
    pub const fn new(x: i32, y: i32, width: u32, height: u32) -> Self {
        Self { x, y, width, height }
    }

    /// Its width and height.
    pub const fn size(self) -> Size {
        Size::new(self.width, self.height)
    }

    /// Whether it holds no pixel.
    pub const fn is_empty(self) -> bool {
        self.size().is_empty()
    }

    /// The first column past its right edge.
    pub const fn right(self) -> i64 {
        self.x as i64 + self.width as i64
    }

    /// The first row past its top edge.
    pub const fn top(self) -> i64 {
        self.y as i64 + self.height as i64
    }

    /// The pixels in both rectangles, which may be none.
    pub fn intersect(self, other: Self) -> Self {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        let width = self.right().min(other.right()) - i64::from(x);
        let height = self.top().min(other.top()) - i64::from(y);
        if width <= 0 || height <= 0 {
            return Self::default();
        }
        Self::new(x, y, width as u32, height as u32)
    }

    /// Whether `inner` lies wholly inside it.
    pub fn encloses(self, inner: Self) -> bool {
        inner.x >= self.x
            && inner.y >= self.y
            && inner.right() <= self.right()
            && inner.top() <= self.top()
    }

    /// The same rectangle, moved by (`dx`, `dy`).
    pub fn offset(self, dx: i32, dy: i32) -> Self {
        Self { x: self.x.saturating_add(dx), y: self.y.saturating_add(dy), ..self }
    }
}

impl From<Size> for Rect {
    fn from(size: Size) -> Self {
        Self::new(0, 0, size.width, size.height)
    }
}

impl fmt::Display for Rect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at ({}, {})", self.size(), self.x, self.y)
    }
}
