#version 450

layout(binding = 0) uniform Uniforms {
    mat4 projection;
    mat4 model_view;
    float time;
    float height;
};

layout(location = 0) in vec3 position;
layout(location = 0) out vec3 eye;
layout(location = 1) out vec3 normal;
layout(location = 2) out float level;

// From -1 to 1.
float fold(vec2 at) {
    float bend = sin(at.y * 2.1 + time * 0.7);
    return 0.7 * sin(at.x * 3.4 + bend * 1.3 - time * 1.4) + 0.3 * sin(at.y * 5.0 + at.x * 1.7 + time);
}

void main() {
    level = fold(position.xz);
    vec2 nearby = vec2(fold(position.xz + vec2(0.01, 0.0)), fold(position.xz + vec2(0.0, 0.01)));
    vec2 slope = (nearby - level) * 100.0 * height;
    eye = (model_view * vec4(position.x, level * height, position.z, 1.0)).xyz;
    normal = (model_view * vec4(-slope.x, 1.0, -slope.y, 0.0)).xyz;
    gl_Position = projection * vec4(eye, 1.0);
}
