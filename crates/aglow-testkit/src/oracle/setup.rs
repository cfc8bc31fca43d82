//! The ways in which Aglow can play a scene. None may change the picture.

/// How shapes, and edits to them, reach Aglow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VertexPath {
    /// Between begin and end. A shape with a w other than 1 goes as an array.
    Immediate,
    /// As client arrays.
    Arrays,
    /// In a display list, which each edit records anew.
    List,
    /// In a static buffer, which each edit makes anew.
    Static,
    /// In a static buffer for each attribute, at an offset, drawn as a range of a longer mesh.
    Separate,
    /// In a streaming buffer that is replaced whole.
    Replaced,
    /// In a static buffer that is updated in part.
    Updated,
    /// In a buffer that is mapped whole, and flushed in part.
    Mapped,
    /// In two buffers by turns, each written once its fence has passed.
    DoubleBuffered,
    /// In a block of the caller's memory.
    Lent,
    /// Each shape takes the next of the other paths.
    Mixed,
}

impl VertexPath {
    /// All but [`Mixed`](Self::Mixed).
    pub const ALL: [Self; 10] = [
        Self::Immediate,
        Self::Arrays,
        Self::List,
        Self::Static,
        Self::Separate,
        Self::Replaced,
        Self::Updated,
        Self::Mapped,
        Self::DoubleBuffered,
        Self::Lent,
    ];
}

/// How pixels reach a texture. An upload that a path cannot serve is staged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TexturePath {
    /// Through staging memory.
    Staged,
    /// From a block of mapped memory.
    PixelBuffer,
    /// From a block of the caller's memory.
    ClientStorage,
    /// By host image copy.
    HostCopy,
    /// Straight into the sampled image.
    Direct,
    /// From another context, on a thread of its own.
    LoaderThread,
}

impl TexturePath {
    /// Every path.
    pub const ALL: [Self; 6] = [
        Self::Staged,
        Self::PixelBuffer,
        Self::ClientStorage,
        Self::HostCopy,
        Self::Direct,
        Self::LoaderThread,
    ];
}

/// One way to play a scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setup {
    /// The path of vertices. Instanced draws always take a mesh.
    pub vertices: VertexPath,
    /// The path of pixels.
    pub textures: TexturePath,
    /// Whether readbacks are collected only when the scene has ended.
    pub pipelined: bool,
    /// Whether draws are batched.
    pub batched: bool,
    /// Whether the context has a render thread.
    pub threaded: bool,
}

impl Setup {
    /// What a caller gets by default.
    pub const PLAIN: Self = Self {
        vertices: VertexPath::Static,
        textures: TexturePath::Staged,
        pipelined: false,
        batched: true,
        threaded: false,
    };

    /// A setup for each vertex path. Among them is every texture path, and each of the other
    /// choices both ways; `turn` changes what meets what.
    pub fn each_path(turn: usize) -> impl Iterator<Item = Self> {
        (turn..).zip(VertexPath::ALL).map(|(number, vertices)| Self {
            vertices,
            textures: TexturePath::ALL[number % TexturePath::ALL.len()],
            pipelined: number % 3 == 0,
            batched: number % 2 == 0,
            threaded: number / 2 % 2 == 0,
        })
    }
}
