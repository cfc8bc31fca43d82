//! Puts a new entry point around a stage's own, to change what goes in and what comes out.
//!
//! The old entry point becomes a plain function, so no edit has to find its returns or its reads.

use naga::{
    BinaryOperator, Binding, Expression, Function, FunctionArgument, FunctionResult, Handle,
    Literal, Module, Scalar, Span, Statement, StructMember, Type, TypeInner, UniqueArena,
};

pub(super) type Value = Handle<Expression>;

/// One input or output of a stage.
#[derive(Clone)]
pub(super) struct Port {
    pub binding: Binding,
    pub ty: Handle<Type>,
}

/// The ports of an argument or a result: itself, or the members of its struct.
pub(super) fn ports(
    types: &UniqueArena<Type>,
    ty: Handle<Type>,
    binding: &Option<Binding>,
) -> Vec<Port> {
    let port = |ty, binding: &Option<Binding>| Some(Port { binding: binding.clone()?, ty });
    match &types[ty].inner {
        TypeInner::Struct { members, .. } => {
            members.iter().filter_map(|member| port(member.ty, &member.binding)).collect()
        }
        _ => port(ty, binding).into_iter().collect(),
    }
}

/// The new entry point, while it is written.
pub(super) struct Builder<'a> {
    types: &'a mut UniqueArena<Type>,
    function: Function,
}

impl Builder<'_> {
    pub fn add(&mut self, expression: Expression) -> Value {
        let (start, is_emitted) = (self.function.expressions.len(), !expression.needs_pre_emit());
        let value = self.function.expressions.append(expression, Span::UNDEFINED);
        if is_emitted {
            let range = self.function.expressions.range_from(start);
            self.function.body.push(Statement::Emit(range), Span::UNDEFINED);
        }
        value
    }

    /// Declares an input of the new entry point.
    pub fn input(&mut self, port: &Port) -> Value {
        let index = self.function.arguments.len() as u32;
        let binding = Some(port.binding.clone());
        self.function.arguments.push(FunctionArgument { name: None, ty: port.ty, binding });
        self.add(Expression::FunctionArgument(index))
    }

    pub fn float_type(&mut self) -> Handle<Type> {
        let inner = TypeInner::Scalar(Scalar::F32);
        self.types.insert(Type { name: None, inner }, Span::UNDEFINED)
    }

    pub fn float(&mut self, value: f32) -> Value {
        self.add(Expression::Literal(Literal::F32(value)))
    }

    /// The first of `values`, as many as the float or vector `ty` holds.
    pub fn constant(&mut self, ty: Handle<Type>, values: [f32; 4]) -> Value {
        let TypeInner::Vector { size, .. } = self.types[ty].inner else {
            return self.float(values[0]);
        };
        let components = values[..size as usize].iter().map(|&value| self.float(value)).collect();
        self.add(Expression::Compose { ty, components })
    }

    pub fn binary(&mut self, left: Value, op: BinaryOperator, right: Value) -> Value {
        self.add(Expression::Binary { op, left, right })
    }

    pub fn scale(&mut self, value: Value, factor: f32) -> Value {
        let factor = self.float(factor);
        self.binary(value, BinaryOperator::Multiply, factor)
    }

    pub fn split<const N: usize>(&mut self, base: Value) -> [Value; N] {
        std::array::from_fn(|index| self.add(Expression::AccessIndex { base, index: index as u32 }))
    }

    pub fn join(&mut self, ty: Handle<Type>, components: impl Into<Vec<Value>>) -> Value {
        self.add(Expression::Compose { ty, components: components.into() })
    }

    fn is_struct(&self, ty: Handle<Type>) -> bool {
        matches!(self.types[ty].inner, TypeInner::Struct { .. })
    }

    fn finish(mut self, outputs: Vec<(Port, Value)>) -> Function {
        let mut value = None;
        if !outputs.is_empty() {
            // No port is larger than a vector.
            let member = |(index, (port, _)): (u32, &(Port, Value))| StructMember {
                name: None,
                ty: port.ty,
                binding: Some(port.binding.clone()),
                offset: index * 16,
            };
            let members = (0..).zip(&outputs).map(member).collect();
            let inner = TypeInner::Struct { members, span: outputs.len() as u32 * 16 };
            let ty = self.types.insert(Type { name: None, inner }, Span::UNDEFINED);
            self.function.result = Some(FunctionResult { ty, binding: None });
            value = Some(self.join(ty, Vec::from_iter(outputs.iter().map(|&(_, value)| value))));
        }
        self.function.body.push(Statement::Return { value }, Span::UNDEFINED);
        self.function
    }
}

/// Wraps the module's one entry point. `input` gives the value of each of the old inputs, and
/// `edit_outputs` changes the list of outputs.
pub(super) fn wrap(
    module: &mut Module,
    mut input: impl FnMut(&mut Builder, &Port) -> Value,
    edit_outputs: impl FnOnce(&mut Builder, &mut Vec<(Port, Value)>),
) {
    let mut inner = std::mem::take(&mut module.entry_points[0].function);
    let mut builder = Builder { types: &mut module.types, function: Function::default() };
    let mut arguments = Vec::new();
    for argument in &mut inner.arguments {
        let ports = ports(builder.types, argument.ty, &argument.binding.take());
        let values: Vec<_> = ports.iter().map(|port| input(&mut builder, port)).collect();
        let is_struct = builder.is_struct(argument.ty);
        arguments.push(if is_struct { builder.join(argument.ty, values) } else { values[0] });
    }
    let returned = inner.result.as_mut().map(|result| (result.ty, result.binding.take()));
    let function = module.functions.append(inner, Span::UNDEFINED);
    let expressions = &mut builder.function.expressions;
    let result = returned
        .as_ref()
        .map(|_| expressions.append(Expression::CallResult(function), Span::UNDEFINED));
    builder.function.body.push(Statement::Call { function, arguments, result }, Span::UNDEFINED);

    let mut outputs = Vec::new();
    if let Some(((ty, binding), base)) = returned.zip(result) {
        for (index, port) in (0..).zip(ports(builder.types, ty, &binding)) {
            let is_member = builder.is_struct(ty);
            let value =
                if is_member { builder.add(Expression::AccessIndex { base, index }) } else { base };
            outputs.push((port, value));
        }
    }
    edit_outputs(&mut builder, &mut outputs);
    module.entry_points[0].function = builder.finish(outputs);
}
