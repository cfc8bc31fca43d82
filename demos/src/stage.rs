//! The world that each ECS demo starts from.

use aglow::{Context, FormatRequest, Stats, Window};
use aglow_ecs::{
    Format, FrameStats, RenderClock, RenderError, Renderers, Surface, Surfaces, SwapInterval,
    UploadBudget,
};
use bevy_ecs::prelude::*;

use crate::shell::{Frame, Result, Setup};

/// A world with one surface, in a new window.
pub struct Stage {
    pub world: World,
    pub screen: Entity,
    pub window: Window,
    /// The demo's own systems, which can read the [`Frame`]. They run before it is drawn.
    pub update: Schedule,
}

impl Stage {
    pub fn new(setup: &mut Setup, request: FormatRequest) -> Result<Self> {
        let (mut world, window) = (World::new(), setup.window()?);
        world.insert_resource(Renderers::new(setup.library().clone()));
        // A screenshot of the first frame must be whole.
        world.insert_resource(UploadBudget::UNLIMITED);
        let interval = SwapInterval(setup.options().interval());
        let screen = world.spawn((Surface::new(window.clone()), Format(request), interval)).id();
        Ok(Self { world, screen, window, update: Schedule::default() })
    }

    /// Runs the systems and draws. A demo has nothing that it could do without, so any error ends it.
    pub fn frame(&mut self, frame: &Frame) -> Result<()> {
        self.world.insert_resource(*frame);
        self.world.insert_resource(RenderClock(std::time::Duration::from_secs_f32(frame.time)));
        self.update.run(&mut self.world);
        aglow_ecs::render(&mut self.world);
        let first = self.world.resource_mut::<Messages<RenderError>>().drain().next();
        first.map_or(Ok(()), |failure| Err(failure.error.into()))
    }

    pub fn context(&mut self) -> Option<&mut Context> {
        self.world.get_resource_mut::<Surfaces>()?.into_inner().context(self.screen).ok()
    }

    pub fn stats(&self) -> Stats {
        self.world.get_resource::<FrameStats>().map(|stats| stats.work).unwrap_or_default()
    }
}
