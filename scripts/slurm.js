// A real one-node Slurm, in a network namespace of its own, for tests and trials.
// Usage: node scripts/slurm.js COMMAND…   runs the command with that Slurm, and then stops it.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, chownSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { execa } from 'execa';
import { installCommand } from './debian.js';
import { fail, isOnPath, ROOT, succeeds } from './shell.js';

const NOBODY = 65534;
const PACKAGES = ['slurmctld', 'slurmd', 'slurm-client', 'munge', 'iproute2'];
const TOOLS = ['slurmctld', 'slurmd', 'sbatch', 'munged', 'ip', 'unshare', 'nsenter', 'setpriv'];
const AS_NOBODY = ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];
// Slurm cannot resolve even 127.0.0.1 without a second address.
const NETWORK = 'ip link set lo up && ip address add 127.0.0.2/8 dev lo';

// Debian keeps daemons off an ordinary user's path.
if (process.platform === 'linux' && !isOnPath('slurmd')) process.env.PATH += `${delimiter}/usr/sbin`;

/** All runs as nobody. Root becomes that user if it can read the project; others only seem to, in a user namespace. */
function identity() {
  const isReal =
    process.getuid() === 0 &&
    succeeds([...AS_NOBODY, process.execPath, '--check', join(ROOT, 'scripts/shell.js')], {
      stdio: 'ignore',
    });
  if (isReal) return { isReal, make: ['unshare', '--net'], enter: ['--net', ...AS_NOBODY] };
  return {
    make: ['unshare', `--map-user=${NOBODY}`, `--map-group=${NOBODY}`, '--keep-caps', '--net'],
    enter: ['--user', '--preserve-credentials', '--net'],
  };
}

/** Why no Slurm can be started here, if that is so. */
export function whyNoSlurm() {
  if (process.platform !== 'linux') return 'it needs Linux';
  const missing = TOOLS.find((tool) => !isOnPath(tool));
  if (missing) return `${missing} is missing: ${installCommand(PACKAGES)}`;
  const canMake = succeeds([...identity().make, 'sh', '-c', NETWORK], { stdio: 'ignore' });
  return canMake ? undefined : 'a network namespace cannot be made';
}

function configuration(folder, settings) {
  const host = hostname().split('.')[0];
  const all = {
    ClusterName: 'adlgen',
    SlurmctldHost: `${host}(127.0.0.1)`,
    SlurmUser: 'nobody',
    SlurmdUser: 'nobody',
    AuthInfo: `socket=${folder}/munge.sock`,
    StateSaveLocation: `${folder}/state`,
    SlurmdSpoolDir: `${folder}/spool`,
    SlurmctldPidFile: `${folder}/slurmctld.pid`,
    SlurmdPidFile: `${folder}/slurmd.pid`,
    ProctrackType: 'proctrack/linuxproc',
    TaskPlugin: 'task/none',
    JobAcctGatherType: 'jobacct_gather/none',
    MpiDefault: 'none',
    MailProg: '/bin/true',
    SelectType: 'select/cons_tres',
    SelectTypeParameters: 'CR_CPU',
    SchedulerParameters: 'batch_sched_delay=0,sched_interval=1,sched_min_interval=0',
    SlurmdParameters: 'config_overrides',
    NodeName: `${host} NodeAddr=127.0.0.1 CPUs=8`,
    PartitionName: 'test Nodes=ALL Default=YES State=UP',
    ...settings,
  };
  return Object.entries(all).map(([name, value]) => `${name}=${value}\n`);
}

/**
 * Starts Slurm, with `settings` added to its slurm.conf. `run` is like execa, but in that Slurm, and never
 * rejects. `folder` is a place where commands may write; it is their home.
 */
export async function startSlurm(settings = {}) {
  const { isReal, make, enter } = identity();
  const folder = mkdtempSync(join(tmpdir(), 'adlgen-slurm-'));
  const inFolder = (name) => join(folder, name);
  chmodSync(folder, 0o755);
  for (const name of ['state', 'spool']) mkdirSync(inFolder(name));
  writeFileSync(inFolder('munge.key'), randomBytes(128), { mode: 0o600 });
  writeFileSync(inFolder('slurm.conf'), configuration(folder, settings).join(''));
  if (isReal)
    for (const name of ['.', 'state', 'spool', 'munge.key']) chownSync(inFolder(name), NOBODY, NOBODY);

  const holder = execa(make[0], [...make.slice(1), 'sh', '-c', `${NETWORK} && echo up && read -r never`], {
    reject: false,
    detached: true,
  });
  // Nothing of another cluster's, or of another user's, may leak in.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SLURM|SBATCH|XDG)_/.test(name));
  const env = { ...Object.fromEntries(inherited), SLURM_CONF: inFolder('slurm.conf'), HOME: folder };
  const run = (command, args = [], options = {}) =>
    execa('nsenter', [`--target=${holder.pid}`, ...enter, 'setpriv', '--pdeathsig=KILL', command, ...args], {
      cwd: folder,
      reject: false,
      extendEnv: false,
      ...options,
      env: { ...env, ...options.env },
    });

  const daemons = [];
  // Ctrl-C must leave them time to cancel jobs.
  const start = (command, ...args) => daemons[daemons.push(run(command, args, { detached: true })) - 1];
  const stop = async () => {
    for (const one of [...daemons, holder]) one.kill('SIGKILL');
    const ended = await Promise.all([...daemons, holder]);
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    return ended.map(({ stderr }) => stderr).join('\n');
  };
  const until = async (what, isSo) => {
    for (const end = Date.now() + 120_000; !(await isSo()); await setTimeout(200)) {
      if (Date.now() > end || [holder, ...daemons].some(({ exitCode }) => exitCode !== null))
        throw new Error(`${what} did not start:\n${await stop()}`);
    }
  };

  await Promise.race([once(holder.stdout, 'data'), holder]);
  const files = { socket: 'sock', 'key-file': 'key', 'pid-file': 'pid', 'seed-file': 'seed' };
  start(
    'munged',
    '-F',
    '-f',
    ...Object.entries(files).map(([flag, end]) => `--${flag}=${folder}/munge.${end}`),
  );
  await until('munged', async () => !(await run('munge', ['-n', '-S', inFolder('munge.sock')])).failed);
  const controller = start('slurmctld', '-D');
  start('slurmd', '-D');
  await until('Slurm', async () => (await run('sinfo', ['--noheader', '--format=%T'])).stdout === 'idle');
  return { folder, controller, run, stop };
}

if (process.argv[1] === import.meta.filename) {
  const [command, ...args] = process.argv.slice(2);
  if (!command) fail('Usage: node scripts/slurm.js COMMAND…');
  const obstacle = whyNoSlurm();
  if (obstacle) fail(`Slurm cannot be started: ${obstacle}`);
  const slurm = await startSlurm();
  process.on('SIGINT', () => {});
  const { exitCode = 1 } = await slurm.run(command, args, { stdio: 'inherit', cwd: process.cwd() });
  await slurm.stop();
  process.exitCode = exitCode;
}
