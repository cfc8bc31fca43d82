//! Walks the scene's nodes, and gathers what they show into a [`Model`].

use std::collections::BTreeMap;

use glam::{Mat4, Quat, Vec3, Vec4};
use gltf::json::{Node, Root};

use super::material::Materials;
use super::resources::Resources;
use super::warnings::Warnings;
use super::{Bounds, Model, Placement, Result, container, item, primitive};

pub fn build(resources: &Resources) -> Result<Model> {
    let document = resources.document;
    let mut warnings = Warnings::default();
    warnings.not_drawn("animations", !document.animations.is_empty());
    if let Some(names) = container::unsupported_extensions(&document.extensions_used) {
        warnings.add(format!("extensions that are ignored: {names}"));
    }

    let shown = walk(resources, &roots(document, &mut warnings)?, &mut warnings)?;
    let mut uses = BTreeMap::new();
    for &(mesh, _) in &shown {
        *uses.entry(mesh).or_insert(0) += 1;
    }
    charge_for_meshes(resources, &uses)?;

    let (mut model, mut materials) = (Model::default(), Materials::default());
    let mut primitives_of = BTreeMap::new();
    for &mesh in uses.keys() {
        let first = model.primitives.len();
        for (number, source) in document.meshes[mesh].primitives.iter().enumerate() {
            let read = primitive::read(resources, source, &mut materials, &mut warnings)
                .map_err(|error| error.within(format_args!("mesh {mesh}, primitive {number}")))?;
            model.primitives.extend(read);
        }
        primitives_of.insert(mesh, first..model.primitives.len());
    }
    for (mesh, world) in shown {
        let primitives = primitives_of[&mesh].clone();
        model.placements.extend(primitives.map(|primitive| Placement { primitive, world }));
    }

    let bounds = bounds(&model)?;
    if bounds.is_none() {
        warnings.add("the scene has nothing to draw");
    }
    let Materials { list: materials, images, .. } = materials;
    Ok(Model { materials, images, bounds, warnings: warnings.finish(), ..model })
}

fn roots(document: &Root, warnings: &mut Warnings) -> Result<Vec<usize>> {
    if document.scene.is_some() || !document.scenes.is_empty() {
        let scene =
            item(&document.scenes, document.scene.map_or(0, |scene| scene.value()), "scene")?;
        return Ok(scene.nodes.iter().map(|node| node.value()).collect());
    }
    warnings.add("the file has no scene, so every node without a parent is shown");
    let mut is_root = vec![true; document.nodes.len()];
    for child in document.nodes.iter().flat_map(children) {
        item(&document.nodes, child, "node")?;
        is_root[child] = false;
    }
    Ok((0..is_root.len()).filter(|&node| is_root[node]).collect())
}

/// Each mesh that is shown, with its matrix. The stack is on the heap, so depth costs nothing.
fn walk(
    resources: &Resources,
    roots: &[usize],
    warnings: &mut Warnings,
) -> Result<Vec<(usize, Mat4)>> {
    enum Step {
        Enter(usize),
        Leave(usize),
    }
    let nodes = &resources.document.nodes;
    let (mut shown, mut matrices) = (Vec::new(), Vec::<Mat4>::new());
    let mut is_ancestor = vec![false; nodes.len()];
    resources.limits.nodes.charge(roots.len())?;
    let mut steps: Vec<_> = roots.iter().rev().map(|&root| Step::Enter(root)).collect();
    while let Some(step) = steps.pop() {
        match step {
            Step::Enter(index) => {
                let node = item(nodes, index, "node")?;
                if std::mem::replace(&mut is_ancestor[index], true) {
                    bail!("its nodes form a loop: node {index} is its own ancestor");
                }
                let world = *matrices.last().unwrap_or(&Mat4::IDENTITY) * local_matrix(node);
                if !world.is_finite() {
                    bail!("the transform of node {index} is not finite");
                }
                warnings.not_drawn("skins", node.skin.is_some());
                shown.extend(node.mesh.map(|mesh| (mesh.value(), world)));
                resources.limits.nodes.charge(children(node).len())?;
                matrices.push(world);
                steps.push(Step::Leave(index));
                steps.extend(children(node).rev().map(Step::Enter));
            }
            Step::Leave(index) => {
                is_ancestor[index] = false;
                matrices.pop();
            }
        }
    }
    Ok(shown)
}

fn children(node: &Node) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
    node.children.as_deref().unwrap_or_default().iter().map(|child| child.value())
}

fn local_matrix(node: &Node) -> Mat4 {
    if let Some(columns) = &node.matrix {
        return Mat4::from_cols_array(columns);
    }
    // Files round their quaternions, which would scale the mesh a little.
    let rotation = node.rotation.and_then(|rotation| Vec4::from_array(rotation.0).try_normalize());
    Mat4::from_scale_rotation_translation(
        node.scale.map_or(Vec3::ONE, Vec3::from_array),
        rotation.map_or(Quat::IDENTITY, Quat::from_vec4),
        node.translation.map_or(Vec3::ZERO, Vec3::from_array),
    )
}

/// Refuses a scene that is too large from its counts alone, before any of its data is read.
fn charge_for_meshes(resources: &Resources, uses: &BTreeMap<usize, usize>) -> Result<()> {
    let Resources { document, limits, .. } = resources;
    for (&mesh, &times) in uses {
        for source in &item(&document.meshes, mesh, "mesh")?.primitives {
            let length = primitive::claimed_length(document, source);
            limits.placements.charge(times)?;
            limits.indices.charge(length)?;
            limits.drawn_indices.charge(length.saturating_mul(times))?;
        }
    }
    Ok(())
}

/// From the vertices themselves: a file's own minima can be wrong, and a turned box is too large.
fn bounds(model: &Model) -> Result<Option<Bounds>> {
    let (mut min, mut max, mut is_finite) = (Vec3::INFINITY, Vec3::NEG_INFINITY, true);
    for Placement { primitive, world } in &model.placements {
        for position in &model.primitives[*primitive].positions {
            let placed = (*world * position.extend(1.0)).truncate();
            (min, max) = (min.min(placed), max.max(placed));
            is_finite &= placed.is_finite();
        }
    }
    if model.placements.is_empty() {
        return Ok(None);
    }
    if !is_finite || !(max - min).length().is_finite() {
        bail!("its placed vertices are too far apart for 32-bit numbers");
    }
    Ok(Some(Bounds { min, max }))
}
