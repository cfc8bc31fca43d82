// What every fixed-function program shares. `source.rs` adds the entry points.

struct Unit {
    matrix: mat4x4f,
    constant: vec4f,
}

struct Light {
    position: vec4f,
    ambient: vec4f,
    diffuse: vec4f,
    specular: vec4f,
    spot: vec4f,
    attenuation: vec4f,
}

struct Uniforms {
    projection: mat4x4f,
    viewport_size: vec2f,
    point_size: f32,
    line_width: f32,
    alpha_reference: f32,
    shininess: f32,
    diffuse_alpha: f32,
    bias: f32,
    fog: vec4f,
    fog_color: vec4f,
    ambient: vec4f,
    emission: vec4f,
    units: array<Unit, 2>,
    lights: array<Light, 8>,
}

@group(0) @binding(0) var<uniform> u: Uniforms;

fn unit(v: vec3f) -> vec3f {
    return v * inverseSqrt(max(dot(v, v), 1e-36));
}

// The inverse transpose, up to a positive factor, as `normal_directions` has it on the CPU.
fn place_normal(m: mat4x4f, normal: vec3f) -> vec3f {
    let cofactors = mat3x3f(cross(m[1].xyz, m[2].xyz), cross(m[2].xyz, m[0].xyz), cross(m[0].xyz, m[1].xyz));
    let determinant = dot(m[0].xyz, cofactors[0]);
    let reach = dot(m[0].xyz, m[0].xyz) * dot(m[1].xyz, m[1].xyz) * dot(m[2].xyz, m[2].xyz);
    return cofactors * normal * select(1.0, -1.0, determinant < -FLAT_DETERMINANT * sqrt(reach));
}

struct Shade {
    matt: vec3f,
    highlight: vec3f,
}

fn add_light(sum: Shade, light: Light, eye: vec3f, normal: vec3f, to_viewer: vec3f, shines: bool) -> Shade {
    let offset = light.position.xyz - eye * light.position.w;
    let to_light = unit(offset);
    var strength = 1.0;
    if light.position.w != 0.0 {
        let distance = dot(offset, to_light);
        strength /= max(dot(light.attenuation.xyz, vec3f(1.0, distance, distance * distance)), 1e-12);
    }
    if light.spot.w >= 0.0 {
        let along = dot(-to_light, light.spot.xyz);
        strength *= select(0.0, pow(max(along, 1e-12), light.attenuation.w), along >= light.spot.w);
    }
    let facing = dot(normal, to_light);
    var out = sum;
    out.matt += strength * (light.ambient.rgb + max(facing, 0.0) * light.diffuse.rgb);
    if shines && facing > 0.0 {
        out.highlight += strength * light.specular.rgb * pow(max(dot(normal, unit(to_light + to_viewer)), 1e-12), u.shininess);
    }
    return out;
}

fn sphere_map(reflected: vec3f) -> vec4f {
    return vec4f(reflected.xy / (2.0 * max(length(reflected + vec3f(0.0, 0.0, 1.0)), 1e-12)) + 0.5, 0.0, 1.0);
}

// As OpenGL widens a line: along the axis on which it moves least. `far.w` says to which side.
// A point becomes a square, unless its centre is clipped.
fn widen(clip: vec4f, far: vec4f) -> vec4f {
    if far.w == 0.0 {
        let size = select(0.0, u.point_size, all(abs(clip.xy) <= clip.ww));
        return vec4f(clip.xy + far.xy * size / u.viewport_size * clip.w, clip.zw);
    }
    let other = u.projection * vec4f(far.xyz, 1.0);
    let travel = abs((other.xy * clip.w - clip.xy * other.w) * u.viewport_size);
    let axis = select(vec2f(1.0, 0.0), vec2f(0.0, 1.0), travel.x >= travel.y);
    return vec4f(clip.xy + axis * far.w * u.line_width / u.viewport_size * clip.w, clip.zw);
}

fn encode_srgb(linear: vec3f) -> vec3f {
    return select(1.055 * pow(linear, vec3f(1.0 / 2.4)) - 0.055, linear * 12.92, linear <= vec3f(0.0031308));
}
