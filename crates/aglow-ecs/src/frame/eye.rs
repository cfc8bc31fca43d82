//! A view, worked out for one target.

use aglow::glam::{Affine3A, Mat2, Mat4, Vec4, Vec4Swizzles};
use aglow::{ClipDepth, Compare, Context, DepthTest, Rect, Result, Size, StateGroups};
use bevy_ecs::entity::Entity;

use super::batches::Item;
use crate::{Layers, Lens, View};

pub(crate) struct Eye {
    pub entity: Entity,
    pub target: Entity,
    pub view: View,
    pub layers: Layers,
    pub background: Option<Vec4>,
    pub viewport: Rect,
    pub from_world: Affine3A,
    /// Whether it turns the winding of everything that it sees.
    pub mirrors: bool,
    projection: Mat4,
    /// The frustum in world space: a plane in each row, so that a product gives four distances.
    planes: [Mat4; 2],
}

impl Eye {
    pub fn new(
        (entity, target): (Entity, Entity),
        view: &View,
        place: Affine3A,
        size: Size,
    ) -> Result<Self> {
        let viewport = view.viewport.unwrap_or(size.into());
        let projection = view.projection(viewport.size())?;
        let to_world = place * view.turn();
        let volume = to_world.matrix3.determinant();
        if !to_world.is_finite() || !volume.recip().is_finite() {
            return Err(error!(
                BadValue,
                "a view's transform cannot be inverted; keep it finite, with no scale of zero"
            ));
        }
        let from_world = to_world.inverse();
        let rows = (projection * Mat4::from(from_world)).transpose();
        let (x, y, z, w) = (rows.x_axis, rows.y_axis, rows.z_axis, rows.w_axis);
        let lowest = if matches!(view.lens, Lens::ReversedDepth(_)) { z } else { w + z };
        // A plane at infinity has no normal, and culls nothing.
        let unit = |plane: Vec4| Some(plane / plane.xyz().length()).filter(|it| it.is_finite());
        let planes = [[w + x, w - x, w + y, w - y], [lowest, w - z, Vec4::ZERO, Vec4::ZERO]]
            .map(|four| four.map(|plane| unit(plane).unwrap_or(Vec4::W)))
            .map(|[a, b, c, d]| Mat4::from_cols(a, b, c, d).transpose());
        let flips = Mat2::from_cols(projection.x_axis.xy(), projection.y_axis.xy()).determinant();
        Ok(Self {
            entity,
            target,
            view: *view,
            layers: Layers::default(),
            background: None,
            viewport,
            from_world,
            mirrors: (volume < 0.0) != (flips < 0.0),
            projection,
            planes,
        })
    }

    #[inline]
    pub fn has_in_view(&self, bounds: Vec4) -> bool {
        let center = bounds.with_w(1.0);
        let nearest = (self.planes[0] * center).min(self.planes[1] * center);
        nearest.cmpge(-bounds.wwww()).all()
    }

    pub fn sees(&self, item: &Item) -> bool {
        self.layers.meets(item.layers) && self.has_in_view(item.bounds)
    }

    fn is_reversed(&self) -> bool {
        matches!(self.view.lens, Lens::ReversedDepth(_))
    }

    pub fn farthest_depth(&self) -> f32 {
        if self.is_reversed() { 0.0 } else { 1.0 }
    }

    pub fn depth_test(&self) -> DepthTest {
        DepthTest::new(if self.is_reversed() {
            Compare::GreaterOrEqual
        } else {
            Compare::LessOrEqual
        })
    }

    /// Resets a context, and sets it up to draw in world space, as this view sees it.
    pub fn aim(&self, context: &mut Context) {
        context.reset_state(StateGroups::all());
        context.set_viewport(self.viewport);
        context.set_scissor(self.view.viewport);
        context.set_projection(self.projection);
        context.set_model_view(self.from_world.into());
        context.set_depth_test(self.depth_test());
        if self.is_reversed() {
            context.set_clip_depth(ClipDepth::ZeroToOne);
        }
    }
}
