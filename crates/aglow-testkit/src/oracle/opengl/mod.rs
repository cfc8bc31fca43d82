//! Plays a scene through Mesa's OpenGL.
//!
//! Every vertex goes between `glBegin` and `glEnd`, which is how the specification defines the
//! other paths. None of Aglow's code takes part.

mod framebuffer;
mod names;
mod programs;
mod state;
mod textures;

use std::collections::HashMap;

use aglow::glam::{Mat4, Vec4};
use aglow::{Instance, Lighting, Rect, Reflectance, TextureStage};

use super::{Call, Id, Outcome, Scene, Shape, TextureSpec};
use crate::Requirement;
use crate::gl::Gl;
use crate::gl::constants::*;

/// The state that is sent with each draw, or that OpenGL does not keep in this form.
#[derive(Clone, Default)]
struct ShadowState {
    projection: Mat4,
    model_view: Mat4,
    color: Vec4,
    /// The model-view and the colour of the caller of the list that is playing.
    caller: Instance,
    lighting: Option<Lighting>,
    reflectance: Reflectance,
    textures: [Option<Id>; 2],
    stages: [TextureStage; 2],
    program: Option<Id>,
    scissor: Option<Rect>,
}

struct Player<'a> {
    gl: Gl,
    scene: &'a Scene,
    shadow: ShadowState,
    shapes: HashMap<Id, Shape>,
    lists: HashMap<Id, &'a [Call]>,
    textures: HashMap<Id, TextureSpec>,
    programs: HashMap<Id, programs::Program>,
    /// The framebuffer that draws land in.
    target: u32,
    /// EGL offers no accumulation buffer, so it is kept here by the specification's arithmetic.
    accum: Vec<Vec4>,
    outcome: Outcome,
}

/// What Mesa's OpenGL makes of `scene`. Fails on any OpenGL error.
pub fn play_opengl(scene: &Scene) -> Outcome {
    let last: Vec<Call> = scene.final_reads().collect();
    let gl = Gl::new().unwrap_or_else(|why| {
        eprintln!("{why}");
        Requirement::OpenGl.missing()
    });
    let mut player = Player {
        gl,
        scene,
        shadow: ShadowState { color: Vec4::ONE, ..ShadowState::default() },
        shapes: HashMap::new(),
        lists: HashMap::new(),
        textures: HashMap::new(),
        programs: HashMap::new(),
        target: 0,
        accum: vec![Vec4::ZERO; scene.size.area() as usize],
        outcome: Outcome::default(),
    };
    for always in [NORMALIZE, FRAMEBUFFER_SRGB, TEXTURE_CUBE_MAP_SEAMLESS] {
        player.gl.Enable(always);
    }
    player.gl.PixelStorei(PACK_ALIGNMENT, 1);
    player.gl.PixelStorei(UNPACK_ALIGNMENT, 1);
    player.make_drawable();
    player.play(&scene.calls);
    player.play(&last);
    player.outcome
}

impl<'a> Player<'a> {
    fn play(&mut self, calls: &'a [Call]) {
        for call in calls {
            self.step(call);
            let error = self.gl.GetError();
            assert!(error == 0, "OpenGL's error {error:#x} after {call:?}");
        }
    }

    fn step(&mut self, call: &'a Call) {
        match call {
            Call::Set(state) => self.set(*state),
            Call::Clear(clear) => self.clear(clear),
            Call::Shape(id, shape) => drop(self.shapes.insert(*id, shape.clone())),
            Call::Replace(id, vertices) => self.shape(*id).vertices.clone_from(vertices),
            Call::Update(id, first, vertices) => {
                self.shape(*id).vertices[*first..][..vertices.len()].copy_from_slice(vertices);
            }
            Call::Draw(id) => self.draw(*id, &[Instance::DEFAULT]),
            Call::DrawInstanced(id, instances) => self.draw(*id, instances),
            Call::List(id, calls) => drop(self.lists.insert(*id, calls)),
            Call::CallList(id) => {
                let outside = self.shadow.clone();
                self.shadow.caller = Instance::new(outside.model_view).color(outside.color);
                self.gl.PushAttrib(ALL_ATTRIB_BITS & !(CURRENT_BIT | TEXTURE_BIT));
                self.play(self.lists[id]);
                self.gl.PopAttrib();
                self.shadow = outside;
            }
            Call::Texture(id, spec) => self.make_texture(*id, self.as_stored(*id, *spec)),
            Call::Sampler(id, sampler) => self.set_sampler(*id, sampler),
            Call::Upload(id, plane, at, image) => self.upload(*id, *plane, *at, image),
            Call::CopyToTexture(id, plane, at, rect) => {
                self.copy_to_texture(*id, *plane, *at, *rect)
            }
            Call::Target(colors, depth) => self.set_target(colors, *depth),
            Call::Program(id, spec) => self.compile(*id, spec),
            Call::Uniform(id, name, value) => self.set_uniform(*id, name, value),
            Call::RasterPosition(position) => {
                self.place(&Instance::DEFAULT);
                self.unshaded(|gl| {
                    gl.Color4fv(self.shadow.color.as_ref());
                    gl.RasterPos4fv(position.extend(1.0).as_ref());
                });
            }
            Call::WindowPosition(position) => {
                self.gl.Color4fv(self.shadow.color.as_ref());
                self.gl.WindowPos2f(position.x, position.y);
            }
            Call::Bitmap(bitmap) => self.draw_bitmap(bitmap),
            Call::DrawPixels(image) => self.draw_pixels(image),
            Call::CopyPixels(rect) => {
                self.unshaded(|gl| {
                    // Mesa's shortcut ignores the colour mask. A test that passes everything rules it out.
                    gl.Enable(ALPHA_TEST);
                    gl.CopyPixels(rect.x, rect.y, rect.width, rect.height, COLOR);
                });
            }
            Call::Accum(operation) => self.accumulate(*operation),
            Call::Read(request) => self.read(request),
            Call::Flush => {}
        }
    }

    fn shape(&mut self, id: Id) -> &mut Shape {
        self.shapes.get_mut(&id).expect("a shape that the scene made")
    }

    fn load_matrix(&self, mode: u32, matrix: Mat4) {
        self.gl.MatrixMode(mode);
        self.gl.LoadMatrixf(matrix.as_ref());
    }

    fn place(&self, instance: &Instance) {
        self.load_matrix(PROJECTION, self.shadow.projection);
        self.load_matrix(MODELVIEW, self.shadow.model_view * instance.transform);
    }

    fn draw(&self, id: Id, instances: &[Instance]) {
        let (gl, shape) = (&self.gl, &self.shapes[&id]);
        let Reflectance { ambient, diffuse, specular, emission, shininess, .. } =
            self.shadow.reflectance;
        gl.Materialfv(FRONT_AND_BACK, SPECULAR, specular.extend(1.0).as_ref());
        gl.Materialfv(FRONT_AND_BACK, EMISSION, emission.extend(1.0).as_ref());
        gl.Materialfv(FRONT_AND_BACK, SHININESS, &[shininess; 4]);
        self.bind_stages();
        self.bind_program();
        gl.PushAttrib(ENABLE_BIT);
        if self.shadow.program.is_some() {
            // In Aglow, the alpha test is a part of the built-in program.
            gl.Disable(ALPHA_TEST);
        }
        for instance in instances {
            self.place(instance);
            self.set_automatic_inputs(instance);
            gl.Begin(names::primitive(shape.primitive));
            for vertex in shape.drawn() {
                let color = vertex.color * self.shadow.color * instance.color;
                gl.Color4fv(color.as_ref());
                if self.shadow.lighting.is_some() {
                    gl.Materialfv(FRONT_AND_BACK, AMBIENT, (color * ambient.extend(1.0)).as_ref());
                    gl.Materialfv(FRONT_AND_BACK, DIFFUSE, (color * diffuse).as_ref());
                }
                gl.Normal3fv(vertex.normal.as_ref());
                gl.MultiTexCoord4fv(TEXTURE0, vertex.coords[0].as_ref());
                gl.MultiTexCoord4fv(TEXTURE0 + 1, vertex.coords[1].as_ref());
                if self.shadow.program.is_some() {
                    let inputs = [vertex.normal, vertex.color, vertex.coords[0], vertex.coords[1]];
                    (1..)
                        .zip(inputs)
                        .for_each(|(at, value)| gl.VertexAttrib4fv(at, value.as_ref()));
                }
                gl.Vertex4fv(vertex.position.as_ref());
            }
            gl.End();
        }
        gl.PopAttrib();
    }

    /// Runs `body` without lights, textures, fog or a program, as Aglow draws bitmaps and pixels.
    fn unshaded(&self, body: impl FnOnce(&Gl)) {
        self.gl.UseProgram(0);
        self.gl.PushAttrib(ENABLE_BIT);
        (0..2).for_each(|unit| self.select_unit(unit, None));
        self.gl.Disable(LIGHTING);
        self.gl.Disable(FOG);
        body(&self.gl);
        self.gl.PopAttrib();
    }
}
