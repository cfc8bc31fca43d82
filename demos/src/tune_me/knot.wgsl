// Stage 6: the built-in program's work on the knot, and the grey ramp that the CPU used to paint.

struct Uniforms {
    model_view_projection: mat4x4f,
    normal_matrix: mat3x3f,
    to_texture: mat4x4f,
    to_light: vec3f,
    // Ambient, diffuse, specular, shininess.
    finish: vec4f,
    // The darkest level of the ramp, and its range.
    ramp: vec2f,
}

@group(0) @binding(0) var<uniform> u: Uniforms;
@group(0) @binding(1) var patchwork: texture_2d<f32>;
@group(0) @binding(2) var nearest: sampler;

struct Between {
    @builtin(position) clip: vec4f,
    @location(0) normal: vec3f,
    @location(1) coords: vec2f,
}

@vertex
fn vertex(@location(0) position: vec4f, @location(1) normal: vec3f) -> Between {
    return Between(u.model_view_projection * position, u.normal_matrix * normal, (u.to_texture * position).xy);
}

@fragment
fn fragment(in: Between) -> @location(0) vec4f {
    var color = textureSample(patchwork, nearest, in.coords).rgb;
    if all(color == vec3f(0.0)) {
        let rows = f32(textureDimensions(patchwork).y);
        color = vec3f(u.ramp.x + floor(u.ramp.y * floor(in.coords.y * rows) / rows)) / 255.0;
    }
    let normal = normalize(in.normal);
    let facing = dot(normal, u.to_light);
    color *= u.finish.x + u.finish.y * max(facing, 0.0);
    if facing > 0.0 {
        let halfway = normalize(u.to_light + vec3f(0.0, 0.0, 1.0));
        color += u.finish.z * pow(max(dot(normal, halfway), 1e-12), u.finish.w);
    }
    return vec4f(color, 1.0);
}
