function [K, info] = drlqr(varargin)
%DRLQR  Distributionally robust LQR gain, in place of dlqr.
%   [K, info] = drlqr(A, B, Q, R, r) returns the gain K for u = -K*x with the least worst-case cost for
%   x[t+1] = A*x + B*u + w, over all disturbances within Wasserstein distance r of unit white noise.
%   r = 0 gives dlqr's gain. info is the service's whole result: info.cost holds the certificate.
%
%   drlqr(sys, Q, R, r) takes an ss object. A continuous one needs 'dt'.
%
%   drlqr(..., 'name', value) sets other fields of the request, such as 'Bw', 'S' (dlqr's N), 'dt', 'time'
%   and 'nominal'. K is empty if 'order' or 'information' lead to a controller that is not a gain on x.
%   Three names are for this function:
%     'export'  a file to write the controller to, ending in .c, .m or .py
%     'url'     the server (default: DRLQR_URL, or http://127.0.0.1:8080)
%     'token'   its bearer token (default: DRLQR_TOKEN)
%
%   It needs the curl program, which comes with Windows, macOS and most Linux systems.

  request = struct('information', 'state', 'order', 0, 'N', 0);
  if nargin > 0 && isa(varargin{1}, 'lti')
    [request.A, request.Bu, ~, ~, Ts] = ssdata(varargin{1});
    request.time = 'discrete';
    if Ts == 0
      request.time = 'continuous';
    elseif Ts > 0
      request.dt = Ts;
    end
    rest = varargin(2:end);
  elseif nargin > 1
    [request.A, request.Bu] = varargin{1:2};
    rest = varargin(3:end);
  else
    rest = {};
  end
  if numel(rest) < 3 || mod(numel(rest), 2) == 0
    error('drlqr:usage', 'call drlqr(A, B, Q, R, r) or drlqr(sys, Q, R, r), then any ''name'', value pairs');
  end
  [request.Q, request.R, request.r] = rest{1:3};

  own = struct('export', '', 'url', getenv('DRLQR_URL'), 'token', getenv('DRLQR_TOKEN'));
  for k = 4:2:numel(rest)
    name = rest{k};
    if isfield(own, lower(name))
      own.(lower(name)) = char(rest{k + 1});
    else
      if any(strcmpi(name, {'information', 'order'}))
        name = lower(name);
      end
      request.(name) = rest{k + 1};
    end
  end
  if strcmpi(request.information, 'output') && ~any(strcmpi('order', rest(4:2:end)))
    request = rmfield(request, 'order');
  end
  if isempty(own.url)
    own.url = 'http://127.0.0.1:8080';
  end

  text = post(own, '/synthesize', encode(request));
  info = jsondecode(text);
  for k = 1:numel(info.warnings)
    warning('drlqr:result', '%s', info.warnings{k});
  end
  K = [];
  if isfield(info, 'K')
    K = info.K;
  end
  if ~isempty(own.export)
    [~, name, extension] = fileparts(own.export);
    languages = {'c', 'matlab', 'python'};
    language = languages(strcmp(extension, {'.c', '.m', '.py'}));
    if isempty(language) || ~isvarname(name)
      error('drlqr:usage', '''export'' must be an identifier that ends in .c, .m or .py');
    end
    write(own.export, post(own, ['/export/' language{1} '?name=' name], text));
  end
end

function text = encode(value)
  % jsonencode drops digits, and cannot tell a row from a column.
  if isstruct(value)
    names = fieldnames(value)';
    members = cellfun(@(name) [jsonencode(name) ':' encode(value.(name))], names, 'UniformOutput', false);
    text = ['{' strjoin(members, ',') '}'];
  elseif isnumeric(value) && ~isreal(value)
    error('drlqr:usage', 'the matrices must be real');
  elseif isnumeric(value) && isscalar(value)
    text = sprintf('%.17g', full(value));
  elseif isnumeric(value) && ~isempty(value)
    text = ['"[' sprintf([repmat('%.17g ', 1, size(value, 2)) ';'], full(value).') ']"'];
  else
    text = jsonencode(value);
  end
end

function reply = post(own, route, body)
  % The address and the token go to curl in a file, where neither a shell nor a process list sees them.
  folder = tempname();
  mkdir(folder);
  files = fullfile(folder, {'request', 'reply', 'options'});
  cleanup = onCleanup(@() remove(folder, files));
  write(files{1}, body);
  options = {'url', [regexprep(own.url, '/+$', '') route]; 'data-binary', ['@' files{1}]; 'output', files{2}; ...
             'header', 'Content-Type: application/json'; 'write-out', '%{http_code}'; 'noproxy', '127.0.0.1,localhost'};
  if ~isempty(own.token)
    options(end + 1, :) = {'header', ['Authorization: Bearer ' own.token]};
  end
  options(:, 2) = regexprep(regexprep(options(:, 2), '[\r\n]', ''), '(["\\])', '\\$1');
  options = options';
  write(files{3}, sprintf('%s = "%s"\n', options{:}));
  command = ['curl --silent --show-error --config "' files{3} '" 2>&1'];
  if isunix()
    command = ['env -u LD_LIBRARY_PATH ' command];  % MATLAB's own libraries break the system's curl
  end
  [failed, status] = system(command);
  if failed
    error('drlqr:connection', 'no answer from %s. Is the server running? %s', own.url, regexprep(status, '000\s*$', ''));
  end
  reply = fileread(files{2});
  if ~strcmp(strtrim(status), '200')
    try
      problem = jsondecode(reply);
      [code, detail] = deal(problem.code, problem.detail);
    catch
      [code, detail] = deal('http', ['the server answered ' status]);
    end
    error(['drlqr:' code], '%s', detail);
  end
end

function write(file, text)
  handle = fopen(file, 'w');
  if handle < 0
    error('drlqr:file', 'cannot write %s', file);
  end
  fprintf(handle, '%s', text);
  fclose(handle);
end

function remove(folder, files)
  for k = 1:numel(files)
    if exist(files{k}, 'file')
      delete(files{k});
    end
  end
  rmdir(folder);
end
