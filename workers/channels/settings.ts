// How mail, SMS and posts to X leave. The keys are those of a rule's own settings.

export interface SmtpSettings {
  host: string;
  /** @defaultValue 25, or 465 where `secure` */
  port?: number;
  /** TLS from the first byte. Without it, STARTTLS is used where it is offered. */
  secure?: boolean;
  auth?: { user: string; pass: string };
}

export interface SmsSettings {
  URL: string;
  API_KEY?: string;
  API_SECRET?: string;
  from?: string;
}

export interface SmppSettings {
  host: string;
  /** @defaultValue 2775 */
  port?: number;
  systemid?: string;
  password?: string;
  from?: string;
}

export interface TwitterKeys {
  consumer_key: string;
  consumer_secret: string;
  access_token_key: string;
  access_token_secret: string;
}

export interface ChannelSettings {
  smtp?: SmtpSettings;
  /** Is not used where there is `smpp`. */
  sms?: SmsSettings;
  smpp?: SmppSettings;
  twitterUrl?: string;
}

/** The server's settings, as its table names them. */
export interface FlatChannelSettings {
  smtpHost?: string;
  smtpPort?: number;
  smtpSecure?: boolean;
  smtpAuthUser?: string;
  smtpAuthPass?: string;
  smsUrl?: string;
  smsApiKey?: string;
  smsApiSecret?: string;
  smsFrom?: string;
  smppHost?: string;
  smppPort?: number;
  smppSystemid?: string;
  smppPassword?: string;
  smppFrom?: string;
  smppEnabled?: boolean;
  twitterUrl?: string;
}

export const NO_SMTP = 'E-mail is not set up: set SCAMPI_SMTP_HOST';
export const NO_SMS = 'SMS is not set up: set SCAMPI_SMS_URL, or SCAMPI_SMPP_HOST';

export function channelSettingsOf(flat: FlatChannelSettings): ChannelSettings {
  const { smtpHost, smtpAuthUser: user, smtpAuthPass: pass = '', smsUrl, smppHost } = flat;
  const channels: ChannelSettings = flat.twitterUrl ? { twitterUrl: flat.twitterUrl } : {};
  if (smtpHost) {
    const auth = user ? { user, pass } : undefined;
    channels.smtp = { host: smtpHost, port: flat.smtpPort, secure: flat.smtpSecure, auth };
  }
  if (smppHost && (flat.smppEnabled ?? !smsUrl)) {
    const { smppPort: port, smppSystemid: systemid, smppPassword: password, smppFrom: from } = flat;
    channels.smpp = { host: smppHost, port, systemid, password, from };
  } else if (smsUrl) {
    const { smsApiKey: API_KEY, smsApiSecret: API_SECRET, smsFrom: from } = flat;
    channels.sms = { URL: smsUrl, API_KEY, API_SECRET, from };
  }
  return channels;
}
