import { Command, Option } from 'commander';
import { outputOption } from './output.ts';
import type { OutputOptions } from './output.ts';
import type { Report } from './decode/report.ts';

/** What `--as` can read. */
const HEX_FORMATS = {
  isis: async (bytes) => (await import('./decode/pdu.ts')).reportPdu(bytes),
  ia: async (bytes) => (await import('./decode/directory.ts')).reportIa(bytes, 'rfc7961'),
  'ia-draft': async (bytes) => (await import('./decode/directory.ts')).reportIa(bytes, 'draft'),
  flush: async (bytes) => (await import('./decode/flush.ts')).reportFlush(bytes),
} satisfies Record<string, (bytes: Buffer) => Promise<Report>>;

interface DecodeOptions extends OutputOptions {
  readonly as?: keyof typeof HEX_FORMATS;
}

const DETAILS = `
A capture is a pcap or pcapng file of Ethernet frames, or - for standard input. It may hold TRILL Data,
TRILL IS-IS and IS-IS over LLC; any other frame gets one line. Hex may have spaces, colons and 0x
prefixes. For isis it starts at the 0x83 byte. Digests are shown, and not verified.

With ia, hex is one Interface Addresses APPsub-TLV of RFC 7961, from its two-byte type. With ia-draft it is
in the dialect of draft-ietf-trill-ia-appsubtlv. Synthesized addresses are listed with the others.

With flush, hex is an Address Flush message of RFC 8383, from its K-nicks byte.

Corrupt input is decoded as far as it can be. Then the exit status is 1, with the reasons on standard error.

Examples:
  trill decode uplink.pcap
  trill decode uplink.pcap -o json | jq '.[].isis.tlvs'
  trill decode --as isis '83 11 01 06 1a 01 00 01 0011 30033003300300'`;

export function decodeCommand(): Command {
  return new Command('decode')
    .description('Show the TRILL and IS-IS frames of a capture, or one PDU given in hex.')
    .argument('<input...>', 'a capture file or, with --as, hex')
    .addOption(new Option('--as <format>', 'read hex in this format').choices(Object.keys(HEX_FORMATS)))
    .addOption(outputOption())
    .addHelpText('after', DETAILS)
    .action(decode);
}

async function decode(input: string[], options: DecodeOptions): Promise<void> {
  const { printReport, printReports } = await import('./decode/report.ts');
  if (options.as) {
    printReport(await HEX_FORMATS[options.as](parseHex(input.join(' '))), options);
    return;
  }
  const [file] = input;
  if (file === undefined || input.length > 1) throw new Error('give one capture file, or hex with --as');
  const { reportCapture } = await import('./decode/frame.ts');
  printReports(await reportCapture(file), options);
}

function parseHex(text: string): Buffer {
  const digits = text.replace(/\b0x|[\s:]/gi, '');
  const stray = /[^\da-f]/iu.exec(digits);
  if (stray) throw new Error(`${JSON.stringify(stray[0])} is not a hex digit`);
  if (digits.length % 2 !== 0) throw new Error(`hex needs two digits a byte, and there are ${digits.length}`);
  return Buffer.from(digits, 'hex');
}
