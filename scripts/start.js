// A first tour: generates all three trees for RV32IM, then runs and verifies a program.
import { installCommand, installDebianPackages } from './debian.js';
import { fail, succeeds } from './shell.js';

const SPEC = 'specs/rv32im.adl';
const PROGRAM = 'examples/hello.s';

function gen(...args) {
  console.log(`\n$ npx gen ${args.join(' ')}`);
  const command = [process.execPath, 'dist/generator/cli/main.js', ...args];
  if (!succeeds(command, { stdio: 'inherit' })) fail(`gen ${args[0]} failed`);
}

const missing = installDebianPackages(['iverilog']);
const hasIcarus = missing.length === 0;

gen('sim', SPEC, '-o', 'out/sim');
gen('verilog', SPEC, '-o', 'out/rtl');
gen('smv', SPEC, '-o', 'out/smv');
gen('run', SPEC, PROGRAM);
gen('verify', SPEC, PROGRAM, ...(hasIcarus ? ['--rtl', 'out/rtl'] : ['--engine', 'none']));
if (!hasIcarus) {
  console.log('\nThe RTL check was skipped: it needs Icarus Verilog. On Debian or Ubuntu:');
  console.log(`  ${installCommand(missing)}`);
}
