// Guesses the code page of a file's tags. A few words are too few for the usual detectors, so each candidate is
// scored by how surprising its reading is, in bits, and the least surprising one wins. A wrong code page gives rare
// letters, symbols inside words, capitals after small letters, or two scripts in one word.
import { isAscii, isUtf8 } from "node:buffer";
import { LEGACY_ENCODING, loadIconv } from "../../io/bytes/legacy.js";

interface CodePage {
  name: string;
  /** The surprise that a tag is in this code page at all. */
  prior: number;
  /** The commonest letters beyond ASCII, commonest first. */
  common: string;
  /** Its other letters. */
  letters: RegExp;
  /** The first and last two-byte code of the characters that its standard lists as being in everyday use. */
  everyday?: [number, number];
}

const LATIN = /\p{Script=Latin}/u;
const CYRILLIC = { common: "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіёїєъ", letters: /\p{Script=Cyrillic}/u };
const HAN = /\p{Script=Han}/u;
const COMMON_HAN =
  "的一我不你人是在了有天心大之情中上小生子花月年好歌美光日山海夜星雨春王李林周文明家地下自出行白雪" +
  "青金水未知流音曲新老多可以如果想要和就那都到最真相思回去手女朋友永世界第二三名南北西方安平民古典高成合用";

const codePages: CodePage[] = [
  { name: LEGACY_ENCODING, prior: 0, common: "éáóíäüöñèãçàåêúøßôæâðìòùýþ", letters: LATIN },
  { name: "windows-1250", prior: 8, common: "áíéłěčřžšęąóýżśćůńőöüúăşţ", letters: LATIN },
  { name: "windows-1251", prior: 3, ...CYRILLIC },
  { name: "koi8-r", prior: 9, ...CYRILLIC },
  { name: "windows-1253", prior: 7, common: "αοιετνρσκςπμλυηίάόέήγδωύχθφώβ", letters: /\p{Script=Greek}/u },
  { name: "windows-1255", prior: 9, common: "יוהלארתבמשנםעדקחפסכןגטצז", letters: /\p{Script=Hebrew}/u },
  { name: "windows-1256", prior: 9, common: "اليمونرتبةدعسكهفقحجأشصىخط", letters: /\p{Script=Arabic}/u },
  {
    name: "gbk",
    prior: 3,
    common: `${COMMON_HAN}爱们这来个风梦时为国乐张陈刘说无过里会还东华红恋摇滚辑专学开长`,
    letters: HAN,
    everyday: [0xb0a1, 0xd7f9],
  },
  {
    name: "big5",
    prior: 6,
    common: `${COMMON_HAN}愛們這來個風夢時為國樂張陳劉說無過裡會還東華紅戀搖滾輯專學開長`,
    letters: HAN,
    everyday: [0xa440, 0xc67e],
  },
  {
    name: "shift_jis",
    prior: 5,
    common: `のーンいスルなしたトラにとイてかるリはクをうアまらりッ${COMMON_HAN}愛恋君夢風田`,
    letters: HAN,
    everyday: [0x829f, 0x9872],
  },
  {
    name: "euc-kr",
    prior: 5,
    common:
      "이다는가의사지에리그하나아고기스을라한로서어시도대를자랑수은해정인마요니미일보드소너내만게여우날김박" +
      "전주조오성비구신장제진상바노래영화모음연부트리러면무공동국없있말람별눈밤꿈",
    letters: /\p{Script=Hangul}/u,
    everyday: [0xb0a1, 0xc8fe],
  },
];

/** The surprise, in bits, of each kind of character, and of each kind of unlikely neighbour. */
const BITS = {
  ascii: 5,
  accent: 3,
  rareLetter: 9,
  everydayCharacter: 13.5,
  rareCharacter: 20,
  punctuation: 11,
  symbol: 22,
  invalid: 40,
  accentAfterAccent: 4,
  capitalInWord: 7,
  scriptChange: 12,
  loneLetter: 12,
  smallFirstLetter: 5,
};
const CAPITAL_IN_WORD = /\p{Ll}(?=(?![A-Z])\p{Lu})|(?![a-z])\p{Ll}(?=[A-Z])|\p{Lu}(?![A-Z])\p{Lu}\p{Ll}/gu;
const PUNCTUATION = /[×€£’‘“”„–—…«»¡¿°·´©®™№ºª\u00a0\u3000-\u301f・！-～]/;

type Iconv = Awaited<ReturnType<typeof loadIconv>>;

function scoreCharacter(character: string, page: CodePage, iconv: Iconv): number {
  if (character < "\x80") return BITS.ascii;
  if (character === "\ufffd") return BITS.invalid;
  const accent = page.letters === LATIN ? BITS.accent : 0;
  const rank = page.common.indexOf(character.toLowerCase());
  // By Zipf's law, a letter's frequency falls with its rank. The offset flattens the head of the list.
  if (rank >= 0) return accent + Math.log2(rank + 4) + (page.everyday ? 3 : 1.3);
  if (PUNCTUATION.test(character)) return BITS.punctuation;
  if (!page.everyday) return page.letters.test(character) ? accent + BITS.rareLetter : BITS.symbol;
  const [lead, trail = 0] = iconv.encode(character, page.name);
  const [first, last] = page.everyday;
  const code = 256 * lead + trail;
  // GBK and the Korean code page put their later additions at second bytes below those of the everyday set.
  const isEveryday = code >= first && code <= last && (trail >= 0xa1 || (first & 0xff) !== 0xa1);
  if (isEveryday) return BITS.everydayCharacter;
  return page.letters.test(character) ? BITS.rareCharacter : BITS.symbol;
}

function scoreText(text: string, page: CodePage, iconv: Iconv): number {
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  let bits = page.prior;
  for (const character of text) bits += scoreCharacter(character, page, iconv);
  bits += BITS.capitalInWord * count(CAPITAL_IN_WORD);
  if (page.letters === LATIN) return bits + BITS.accentAfterAccent * count(/[^ -~\n](?=[^ -~\n])/g);
  bits += BITS.scriptChange * count(/[a-zA-Z](?=[^ -~\n])|[^ -~\n](?=[a-zA-Z])/g);
  if (page.everyday) return bits;
  // The French "à" is a letter in every alphabet's code page, but text in those alphabets has longer words too.
  if (count(/[^ -~\n]{2}/g) === 0) bits += BITS.loneLetter * count(/[^ -~\n]/g);
  return bits + BITS.smallFirstLetter * count(/^(?![a-z])\p{Ll}/gmu);
}

/** ID3v1 cuts its fields at 30 bytes, which can be in the middle of a character. */
const dropCutCharacter = (text: string): string => text.replace(/\ufffd$/, "");

function isLegacy(value: Buffer): boolean {
  if (isUtf8(value)) return false;
  const asUtf8 = dropCutCharacter(value.toString());
  return asUtf8.includes("\ufffd") || isAscii(Buffer.from(asUtf8));
}

/** Decodes the values of one tag. Those that are not UTF-8 are taken to share one code page. */
export async function decodeTagTexts(values: readonly (string | Buffer)[]): Promise<string[]> {
  const legacy = values.filter((value) => typeof value !== "string").filter(isLegacy);
  if (legacy.length === 0) return values.map((value) => dropCutCharacter(String(value)));
  const iconv = await loadIconv();
  const scores = codePages.map((page) =>
    scoreText(legacy.map((bytes) => iconv.decode(bytes, page.name)).join("\n"), page, iconv),
  );
  const page = codePages[scores.indexOf(Math.min(...scores))];
  // The two bytes of a Chinese or Korean character can be valid UTF-8 by chance.
  const isInPage = (value: Buffer): boolean =>
    isLegacy(value) || (page.everyday !== undefined && /^[\x80-\u07ff]+$/.test(String(value)));
  return values.map((value) =>
    dropCutCharacter(
      typeof value !== "string" && isInPage(value) ? iconv.decode(value, page.name) : String(value),
    ),
  );
}
