//! The GPU's time in each render pass, from timestamp queries.

use std::sync::Arc;
use std::time::Duration;

use aglow_stream::{GpuClock, trace_clock, trace_spans};
use aglow_types::Result;
use ash::vk;

use crate::device::{Device, Owned};

/// Two for each pass. The last pair takes all the further passes of a submission as one.
const QUERIES: usize = 256;

#[derive(Default)]
pub struct Timer {
    pool: Option<Owned<vk::QueryPool>>,
    clock: Option<GpuClock>,
    written: usize,
    /// When the submission was made, while puffin is on.
    began: Option<i64>,
}

impl Timer {
    pub fn begin(
        &mut self,
        device: &Arc<Device>,
        commands: vk::CommandBuffer,
        clock: Option<&GpuClock>,
    ) -> Result<()> {
        self.written = 0;
        self.clock = clock.filter(|_| device.adapter.caps.timestamp_period.is_some()).cloned();
        if self.clock.is_none() {
            return Ok(());
        }
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::TIMESTAMP)
            .query_count(QUERIES as u32);
        // SAFETY: the queue has timestamps, and `commands` is recording outside a pass.
        unsafe {
            let pool = match self.pool.take() {
                Some(pool) => pool,
                None => {
                    device.own(device.raw.create_query_pool(&info, None), "making a query pool")?
                }
            };
            device.raw.cmd_reset_query_pool(
                commands,
                self.pool.insert(pool).raw,
                0,
                QUERIES as u32,
            );
        }
        Ok(())
    }

    /// Called just before each pass, and just after.
    #[inline]
    pub fn mark(&mut self, commands: vk::CommandBuffer) {
        if self.written < QUERIES - 1 {
            self.write(commands);
        }
    }

    /// Called after the last pass.
    pub fn end(&mut self, commands: vk::CommandBuffer) {
        self.began = trace_clock();
        if self.written == QUERIES - 1 {
            self.write(commands);
        }
    }

    #[inline]
    fn write(&mut self, commands: vk::CommandBuffer) {
        if let (Some(_), Some(pool)) = (&self.clock, &self.pool) {
            // SAFETY: the query was reset in this submission, and is written once.
            unsafe {
                pool.device.raw.cmd_write_timestamp(
                    commands,
                    vk::PipelineStageFlags::BOTTOM_OF_PIPE,
                    pool.raw,
                    self.written as u32,
                )
            };
            self.written += 1;
        }
    }

    /// Passes on the times of a finished submission.
    pub fn report(&mut self) {
        let (Some(clock), Some(pool), 2..) = (self.clock.take(), &self.pool, self.written) else {
            return;
        };
        let ticks = &mut [0u64; QUERIES][..self.written];
        // SAFETY: these queries were written by a submission that is done.
        if unsafe {
            pool.device.raw.get_query_pool_results(
                pool.raw,
                0,
                ticks,
                vk::QueryResultFlags::TYPE_64,
            )
        }
        .is_err()
        {
            return;
        }
        let period = f64::from(pool.device.adapter.caps.timestamp_period.unwrap_or(1.0));
        let since_first = |tick: u64| (tick.saturating_sub(ticks[0]) as f64 * period) as u64;
        let passes = ticks.chunks_exact(2).map(|pair| since_first(pair[0])..since_first(pair[1]));
        *clock.lock() += Duration::from_nanos(
            passes.clone().map(|pass| pass.end.saturating_sub(pass.start)).sum(),
        );
        if let Some(began) = self.began {
            // The clocks are not calibrated, so the first pass is drawn where its submission was made.
            let passes = passes.map(|pass| began + pass.start as i64..began + pass.end as i64);
            trace_spans(format_args!("GPU"), "render pass", passes);
        }
    }
}
