// Lines as ClusterCockpit's adapter for Slurm sends them.

export const SCRIPT = '#!/bin/bash\necho "top secret" \\\n  > C:\\new\n';

export const quoted = (json) => `"${JSON.stringify(json).replace(/["\\]/g, '\\$&')}"`;

const lineOf = (name, job, timeSec) =>
  `job,function=${name},hostname=ctl,type=node,type-id=0 event=${quoted(job)} ${timeSec}000000000`;

export function startLine(jobId, startTime, hosts, more = {}) {
  const job = {
    cluster: 'c',
    jobId,
    user: 'ada',
    project: 'climate',
    jobState: '',
    duration: 0,
    footprint: null,
    startTime,
    resources: hosts.map((hostname) => ({ hostname, hwthreads: [0, 1] })),
    metaData: { jobName: 'run', jobScript: SCRIPT, slurmInfo: 'top secret' },
    ...more,
  };
  return lineOf('start_job', job, startTime);
}

export const stopLine = (jobId, stopTime, jobState = '', cluster = 'c') =>
  lineOf('stop_job', { jobId, cluster, jobState, stopTime }, stopTime);
